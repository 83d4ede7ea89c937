import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import rrm
from rrm.scenarios import Cellular, RandomStream, WithCsi
from rrm.scenarios.csi import Estimated

# Alone, the links get 6 and 3 bit/s/Hz, and together next to nothing.
RIVALS = np.array([[63.0, 1e3], [1e3, 7.0]])


def mean_rates(scheduler, networks):
    return torch.stack([rrm.rates(net, scheduler(net)) for net in networks]).mean(0)


@pytest.mark.parametrize("name", ["pricenet", "pricing"])
def test_rivals_get_shares_of_the_time_in_proportion_to_their_weights(name):
    network = rrm.Network(gains=[RIVALS] * 3, weights=[[1, 1], [2, 1], [0, 1]])
    rates = mean_rates(rrm.Scheduler(rrm.load_solver(name)), [network] * 60)
    np.testing.assert_allclose(rates, [[3, 1.5], [4, 1], [0, 3]], atol=0.15)


@pytest.mark.parametrize("name", ["wmmse", "pricing"])
def test_users_who_were_off_come_back_under_a_local_solver(name):
    network = Cellular(1, 4, num_antennas=1).sample(3, RandomStream(0))
    scheduler = rrm.Scheduler(rrm.load_solver(name, iterations=30))
    assert (mean_rates(scheduler, [network]).amin(1) < 1e-3).all()
    assert (mean_rates(scheduler, [network] * 60) > 0.1).all()


def test_weights_and_averages_follow_their_formulas():
    given_weights = []

    def full_power(network):
        given_weights.append(network.weights)
        return rrm.Allocation(power=[1.0, 1.0, 1.0])

    scheduler = rrm.Scheduler(full_power, memory=0.5)
    for rates in ([1.0, 4.0, 0.0], [4.0, 1.0, 0.0], [3.0, 2.0, 0.0]):
        scheduler(rrm.Network(gains=np.diag(np.exp2(rates) - 1), weights=[1, 3, 1]))
    np.testing.assert_allclose(scheduler.average_rates, [3, 2, 0])
    # The third user has no channel, so its lack of rate must not dwarf the others' weights.
    np.testing.assert_allclose(given_weights, [[1, 3, 1], [1, 3 / 4, 0], [2 / 3, 3, 0]])


def test_each_slot_continues_from_the_last_plan():
    network = Cellular(3, 2).sample(2, RandomStream(0))
    brief = rrm.load_solver("wmmse", iterations=2)
    continued, afresh, unasked = (
        mean_rates(rrm.Scheduler(solver, warm_start=warm), [network] * 40).log().mean(1).exp()
        for solver, warm in ((brief, True), (lambda net: brief(net), True), (brief, False))
    )
    assert (continued > 1.1 * afresh).all()
    torch.testing.assert_close(unasked, afresh)


@given(seed=st.integers(0, 999), name=st.sampled_from(["pricing", "wmmse"]), batched=st.booleans())
def test_any_network_is_scheduled_within_its_limits(any_network, seed, name, batched):
    case = any_network(seed, samples=2 if batched else 1)
    scheduler, total = rrm.Scheduler(rrm.load_solver(name, iterations=10), memory=0.5), 0
    for _ in range(3):
        plan = scheduler(case.network if batched else case.network[0])
        assert (case.load(plan) <= 1 + 1e-6).all()
        total = total / 2 + case.rates(plan)
    expected = total / 1.75 if batched else total[0] / 1.75
    np.testing.assert_allclose(scheduler.average_rates, expected, atol=1e-6)


def test_the_solver_sees_the_estimate_and_the_averages_are_of_the_truth():
    network, seen = WithCsi(Cellular(3, 2), Estimated()).sample(1, RandomStream(0)), []
    scheduler = rrm.Scheduler(lambda net: seen.append(net) or rrm.load_solver("mrt")(net))
    rates = mean_rates(scheduler, [network] * 2)
    torch.testing.assert_close(scheduler.average_rates, rates)
    assert all(torch.equal(net.channels, network.told.channels) for net in seen)


def test_clusters_and_bands_may_change_between_slots():
    channels = np.array([[[1 + 0j], [2]], [[2], [1]]])
    networks = [rrm.Network(channels, clusters=x) for x in ("all", np.eye(2, dtype=bool), "all")]
    networks.append(rrm.Network(np.stack([channels] * 2), bands=2))
    scheduler = rrm.Scheduler(rrm.load_solver("pricing", iterations=10))
    assert (mean_rates(scheduler, networks) > 0.1).all()


def test_demands_come_before_the_weights_and_a_shortfall_warns_once_a_slot():
    scheduler = rrm.Scheduler(rrm.load_solver("pricing", iterations=50))
    network = rrm.Network(gains=RIVALS, min_rate=[5, 0])
    assert all(rrm.rates(network, scheduler(network))[0] > 4.999 for _ in range(4))
    with pytest.warns(rrm.DemandWarning, match="user 1") as caught:
        scheduler(network.with_min_rate([0, 4]))
    assert len(caught) == 1


@pytest.mark.parametrize("memory", [0, 1, -0.5, 50, float("nan"), "0.9", True])
def test_a_bad_memory_is_refused(memory):
    with pytest.raises(rrm.InputError, match="memory must be"):
        rrm.Scheduler(rrm.load_solver("wmmse"), memory)


def test_a_name_is_no_solver():
    with pytest.raises(rrm.InputError, match="load_solver"):
        rrm.Scheduler("pricenet")


@pytest.mark.parametrize(
    ("gains", "found"), [(np.eye(3), "3 users"), ([RIVALS] * 4, "2 users in each of 4 samples")]
)
def test_a_network_of_another_size_is_refused_and_loses_nothing(gains, found):
    scheduler = rrm.Scheduler(rrm.load_solver("wmmse"))
    first = mean_rates(scheduler, [rrm.Network(gains=RIVALS)])
    with pytest.raises(rrm.InputError, match=f"of 2 users, but this network has {found};"):
        scheduler(rrm.Network(gains=gains))
    assert torch.equal(scheduler.average_rates, first)
    scheduler.reset()
    rates = mean_rates(scheduler, [rrm.Network(gains=gains)])
    assert torch.equal(scheduler.average_rates, rates)


@pytest.mark.parametrize(("name", "options"), [("pricenet", {}), ("pricing", {"iterations": 300})])
def test_it_matches_sionnas_scheduler(shared_data, name, options):
    data = np.load(shared_data / "pf_slots.npz")
    limits = {"noise": data["noise"], "p_max_band": data["p_band"]}
    slots = [rrm.Network(gains=x, bands=8, **limits) for x in data["gains"].swapaxes(0, 1)]
    scheduler = rrm.Scheduler(rrm.load_solver(name, **options), float(data["beta"]))
    shares = 8 * mean_rates(scheduler, slots).numpy() / data["mean_rates_sionna"]
    assert (np.exp(np.log(shares).mean(1)) >= 0.995).all()
