# %% [markdown]
# # From estimated OFDM channels to a fair schedule
#
# A real base station has several frequency bands, knows its channels only roughly, and decides
# anew in every time slot. This tutorial adds those three things one by one. It ends with time
# sharing, the way to be fair on channels that do not change.

# %%
import matplotlib.pyplot as plt
import numpy as np

import rrm

# %% tags=["parameters"]
SLOTS = 150
BANDS = 4

# %% [markdown]
# ## Channels and their estimates
#
# Two base stations, with two antennas and 1 W each, serve four users each. A user hears its own
# station at between 25 and 5 dB above the noise of one band, and the other station at 5 dB. Every
# band and slot has its own Rayleigh fading.
#
# The stations measure the channels with an error that has 10% of their mean gain. The truth is the
# estimate plus that error. With your own data, `estimates` and `variance` are what your channel
# estimator gives you.

# %%
serving = np.repeat([0, 1], 4)
own_db = np.tile([25, 18, 12, 5], 2)
mean_gain = 10 ** (np.where(serving == np.arange(2)[:, None], own_db, 5) / 10)  # [station, user]
variance = 0.1 * mean_gain

random = np.random.default_rng(0)


def rayleigh(gain):
    shape = (SLOTS, BANDS, 2, 8, 2)  # [slot, band, station, user, antenna]
    fading = random.normal(size=shape) + 1j * random.normal(size=shape)
    return fading * np.sqrt(gain / 2)[..., None]


estimates = rayleigh(mean_gain - variance)
channels = estimates + rayleigh(variance)

common = {"bands": BANDS, "serving": serving, "noise": 1 / BANDS, "p_max": 1.0}
told = rrm.Network(channels=estimates, error_variance=variance, **common)
truth = rrm.Network(channels=channels, **common)
print(told)

# %% [markdown]
# ## Tell the solver how good the estimates are
#
# For now, each slot is a sample of its own. A solver that takes the estimates for the truth
# counts on cancelling interference that it cannot see. We make each plan on what the stations know,
# and score it on the true channels.

# %%
pricenet = rrm.load_solver("pricenet")
knowledge = {
    "the estimates alone": told.replace(error_variance=None),
    "the estimates and variances": told,
    "the truth": truth,
}
sum_rates = {}
for name, network in knowledge.items():
    plan = pricenet(network)
    expected, sum_rates[name] = (rrm.sum_rate(x, plan).mean() for x in (network, truth))
    print(f"From {name}, it expects {expected:.1f} bit/s/Hz and gets {sum_rates[name]:.1f}.")

# %% [markdown]
# ## Who gets which band
#
# The highest sum rate leaves the weak users out. Proportional fairness maximises the geometric mean
# of the users' rates. Since a user's rate is its mean over the bands, a fair plan can give each
# user just the bands that suit it.

# %%
plans = {
    "Highest sum rate": pricenet(told),
    "Fair in each slot": rrm.load_solver("pricenet", objective="proportional_fair")(told),
}

figure, panels = plt.subplots(1, 2, num="Bands", figsize=(8, 3.4), layout="constrained")
powers = np.stack([plan.power[0].numpy() for plan in plans.values()])
for axes, name, power in zip(panels, plans, powers, strict=True):
    image = axes.imshow(power.T, cmap="Blues", vmin=0, vmax=powers.max(), aspect="auto")
    axes.axhline(3.5, color="black", linewidth=0.8)  # between the two cells
    axes.set(title=name, xlabel="Band", ylabel="User", xticks=range(BANDS))
figure.colorbar(image, ax=panels, label="Power in the first slot (W)")
plt.show()

# %% [markdown]
# ## A schedule over time
#
# Users seldom need a fair share of every single slot. `rrm.Scheduler` keeps a running average of
# each user's rate, and maximises a sum rate in which a user counts for more the less it has had. A
# user can then wait for a slot in which its channel is good. The scheduler sees only the estimates,
# so its averages are of the rates that it expects.

# %%
scheduler = rrm.Scheduler(pricenet, memory=0.98)
scheduled, averages = [], []
for slot in range(SLOTS):
    plan = scheduler(told[slot])
    scheduled.append(rrm.rates(truth[slot], plan).numpy())
    averages.append(scheduler.average_rates.numpy())

rates = {name: rrm.rates(truth, plan).numpy().mean(0) for name, plan in plans.items()}
rates["Scheduler"] = np.mean(scheduled, 0)
print(f"{'':20}{'sum':>8}{'geometric mean':>16}{'lowest':>8}")
for name, rate in rates.items():
    print(f"{name:20}{rate.sum():8.1f}{rate.prod() ** (1 / 8):16.2f}{rate.min():8.2f}")

# %% [markdown]
# The table is of the users' true rates in bit/s/Hz, averaged over the slots. The scheduler gains
# only a little over a fair plan for each slot, because bands that fade independently already give
# most users a good one. The left plot shows the same rates user by user, and the right one how the
# averages of the first cell settle.

# %%
figure, (bars, lines) = plt.subplots(1, 2, num="Schedule", figsize=(9, 3.4), layout="constrained")
for place, (name, rate) in enumerate(rates.items()):
    bars.bar(np.arange(8) + 0.28 * (place - 1), rate, width=0.28, label=name)
bars.set(xlabel="User", ylabel="Mean true rate (bit/s/Hz)", xticks=range(8))
bars.margins(y=0.3)
bars.legend()
for user, colour in enumerate(plt.cm.viridis([0, 0.3, 0.6, 0.85])):
    lines.plot(np.array(averages)[:, user], color=colour, label=f"User {user}, {own_db[user]} dB")
lines.set(xlabel="Slot", ylabel="Running average (bit/s/Hz)")
lines.legend(ncols=2)
plt.show()

# %% [markdown]
# ## Time sharing
#
# On channels that stay the same, users can still take turns. These two links would get 6 and
# 3 bit/s/Hz alone, but they drown each other when both are on. To let them share time, give the
# network several equal bands with a power limit each, and read each band as one turn.

# %%
gains = np.array([[63.0, 100.0], [100.0, 7.0]])
networks = {
    "at once": rrm.Network(gains=gains, p_max=1.0),
    "in six turns": rrm.Network(gains=np.tile(gains, (6, 1, 1)), bands=6, p_max_band=1.0),
}
shared = {}
for objective in ("proportional_fair", "max_min"):
    for name, network in networks.items():
        plan = rrm.load_solver("pricing", objective=objective)(network)
        shared[objective, name] = rrm.rates(network, plan).numpy()
        print(f"{objective} {name}: rates {shared[objective, name].round(2)}")
print("Max-min's powers, a row for each link and a column for each turn:")
print(plan.power.T.numpy().round(2))

# %% [markdown]
# Proportional fairness gives each link half of the time, and max-min gives the weaker one two
# thirds. Shares come in whole turns, so use more bands for finer ones.
#
# [The problems](../problems.md) has the formulas. To compare solvers on generated OFDM cells with
# estimated channels, run:
#
# ```bash
# rrm-eval solver=pricenet task=ofdm csi=estimated data.test_samples=10 \
#     'baselines=[rzf,water_filling]'
# ```
