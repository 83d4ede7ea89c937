import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import rrm
from rrm.solvers import MRT, RegularisedZeroForcing, WaterFilling, ZeroForcing

BASELINES = [("mrt", {}), ("strongest", {}), ("random", {})] + [
    (name, {"scope": scope}) for name in ("zf", "rzf") for scope in ("auto", "local", "network")
]


def gaussian(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@settings(max_examples=40)
@given(seed=st.integers(0, 9999))
def test_baselines_reach_a_limit_whatever_the_batch_and_the_storage(any_network, seed):
    case = any_network(seed)
    net = case.network
    for name, options in BASELINES:
        solver = rrm.load_solver(name, **options)
        plan = solver(net)
        assert case.load(plan) == pytest.approx(1) or (name == "random" and net.num_antennas == 1)
        assert (case.load(plan) <= 1 + 1e-9).all()
        assert solver.solve(net.problem).isfinite().all()
        if name != "random":
            alone = net[1].to_dense()
            rates = rrm.rates(alone, solver(alone))
            np.testing.assert_allclose(rates, case.rates(plan)[1], atol=2e-3, rtol=2e-3)


@pytest.mark.parametrize("solver", [ZeroForcing(), RegularisedZeroForcing()])
def test_a_channel_of_zero_reaches_nobody(solver):
    near = np.isin((np.arange(8)[:, None] - np.arange(8)) % 8, (0, 1, 7))
    h = 30 * gaussian(0, 2, 8, 8, 4)
    h[0] *= near[..., None]
    batch, listed = rrm.Network(h), rrm.Network.from_edges(*near.nonzero(), channels=h[0, near])
    rates = rrm.rates(batch, solver(batch))
    torch.testing.assert_close(rates[0], rrm.rates(listed, solver(listed)))
    torch.testing.assert_close(rates[1], rrm.rates(batch, MRT()(batch))[1])
    assert rates[0].min() > 7


@pytest.mark.parametrize("solver", [ZeroForcing(), RegularisedZeroForcing(), MRT()])
def test_bands_are_separate_networks_with_equal_powers(solver):
    h, serving = gaussian(1, 3, 2, 4, 3), [0, 0, 1, 1]
    together = solver(rrm.Network(h, bands=3, serving=serving, p_max=6))
    apart = solver(rrm.Network(h, serving=serving, p_max=2))
    torch.testing.assert_close(together.precoder, apart.precoder)


def test_precoders_for_clusters_are_the_textbook_formulas():
    h, root = gaussian(2, 3, 4, 2), gaussian(3, 3, 4, 2, 2) / 4
    covariance = root @ root.conj().swapaxes(-1, -2)
    net = rrm.Network(h, clusters="all", error_covariance=covariance, p_max=2)
    np.testing.assert_allclose(MRT()(net).beamformer, unit(h).swapaxes(0, 1) / 2**0.5)

    matrix = h.swapaxes(1, 2) @ h.conj() + covariance.sum(1) + 4 / 2 * np.eye(2)
    local = unit(np.linalg.solve(matrix, h.swapaxes(1, 2)).transpose(2, 0, 1)) / 2**0.5
    np.testing.assert_allclose(RegularisedZeroForcing("local")(net).beamformer, local)

    stacked = h.swapaxes(0, 1).reshape(4, 6)
    errors = torch.block_diag(*torch.tensor(covariance.sum(1))).numpy()
    matrix = stacked.T @ stacked.conj() + errors + 4 / 6 * np.eye(6)
    central = unit(np.linalg.solve(matrix, stacked.T).T).reshape(4, 3, 2)
    central *= np.sqrt(2 / (abs(central) ** 2).sum((0, 2)).max())
    np.testing.assert_allclose(RegularisedZeroForcing()(net).beamformer, central)


def test_rzf_separates_users_of_whom_only_the_covariances_are_known():
    steering = np.exp(1j * np.outer([0, 0.6], np.arange(4)))
    covariance = 100 * steering[:, :, None] * steering.conj()[:, None]
    blind = rrm.Network(np.zeros((1, 2, 4), complex), error_covariance=covariance[None])
    told, solver = rrm.Network(10 * steering[None]), RegularisedZeroForcing()
    torch.testing.assert_close(rrm.rates(told, solver(blind)), rrm.rates(told, solver(told)))


def test_rzf_gains_from_knowing_the_errors(shared_data):
    data = np.load(shared_data / "cell_free.npz")
    options = {"clusters": "all", "noise": data["noise"], "p_max": data["p_max"]}
    truth = rrm.Network(data["channels"], **options)
    told = rrm.Network(data["estimates"], error_covariance=data["error_covariance"], **options)
    solver = RegularisedZeroForcing()
    exact, robust, naive = (
        rrm.sum_rate(truth, solver(net)).mean() for net in (truth, told, told.without_errors())
    )
    assert exact >= 0.999 * data["sum_rate_rzf_central"].mean()
    assert robust > naive


@pytest.mark.parametrize(
    ("limits", "powers"),
    [({}, [0.875, 0.125, 0]), ({"p_max_band": 0.6}, [0.6, 0.4, 0])],
)
def test_one_link_gets_water_filling(limits, powers):
    net = rrm.Network(gains=np.reshape([4, 1, 0.1], (3, 1, 1)), bands=3, p_max=1, **limits)
    assert WaterFilling()(net).power[:, 0].tolist() == pytest.approx(powers)


def test_water_filling_gives_each_band_of_a_cell_to_its_best_user():
    net = rrm.Network(gains=[[[4.0, 2.0]], [[0.5, 1.0]]], bands=2, serving=[0, 0])
    np.testing.assert_allclose(WaterFilling()(net).power, [[0.875, 0], [0, 0.125]], atol=1e-9)


def test_water_filling_ends_where_no_link_would_change():
    gains = abs(gaussian(4, 6, 3, 3)) ** 2 * np.where(np.eye(3), 10, 0.5)
    power = WaterFilling()(rrm.Network(gains=gains, bands=6)).power.numpy()
    own = np.einsum("fkk->fk", gains)
    level = (1 + np.einsum("fj,fjk->fk", power, gains)) / own
    assert power.sum(0) == pytest.approx(1)
    assert (level - level.min(0))[power > 0].max() < 1e-4


@settings(max_examples=10)
@given(seed=st.integers(0, 999), features=st.sets(st.sampled_from(["bands", "mimo", "sparse"])))
def test_water_filling_keeps_the_limits(any_network, seed, features):
    case = any_network(seed, features)
    assert case.load(WaterFilling(5)(case.network)) == pytest.approx(1)
