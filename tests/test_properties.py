"""What holds for every solver, classical or learned."""

import warnings
from functools import partial

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import rrm
from rrm.models import REGNN, UWMMSE, WCGCN, LearnedSolver, PCNet, PriceNet
from rrm.solvers import CLASSICAL

MODELS = {model.name: model.build for model in (WCGCN, REGNN, UWMMSE, PCNet, PriceNet)}
MODELS["feedback"] = partial(WCGCN.build, feedback=True)
LEARNED = [*MODELS, "pretrained"]
EVERY = [name for name in (*CLASSICAL, *LEARNED) if name != "min_power"]  # which needs demands
ONE_ANTENNA = ("fplinq", "regnn", "pcnet", "uwmmse", "max_min_power", "fair_power")
SEEDS, LINKS, ANTENNAS = st.integers(0, 999), st.integers(1, 9), st.integers(1, 4)
QUICK = {"gradient": {"iterations": 20}, "best_known": {"effort": 0.05}}
few = settings(max_examples=6)


def solver_for(name, links, antennas, **options):
    options |= QUICK.get(name, {})
    if name not in MODELS:
        return rrm.load_solver("pricenet" if name == "pretrained" else name, **options)
    torch.manual_seed(0)
    return LearnedSolver(MODELS[name](links, antennas, **options))


def usable(name, antennas):
    if name == "max_min_beams":
        return max(2, antennas)
    return 1 if name in ONE_ANTENNA else antennas


@pytest.mark.parametrize(
    "name",
    ["wmmse", "fplinq", "strongest", "full_power", *(x for x in LEARNED if x != "pcnet")],
)
@few
@given(SEEDS, LINKS, ANTENNAS)
def test_permutation_equivariance(arrays, name, seed, links, antennas):
    antennas = usable(name, antennas)
    given, order = arrays(seed, links, antennas), np.random.default_rng(seed).permutation(links)
    network = rrm.Network(**given)
    permuted = rrm.Network(
        given["channels"][:, order][:, :, order],
        weights=given["weights"][:, order],
        known=given["known"][:, order][:, :, order],
    )
    solver = solver_for(
        name, links, antennas, **({"start": "full_power"} if name == "wmmse" else {})
    )
    allocation = solver(network)
    moved = rrm.Allocation(beamformer=allocation.beamformer[:, order])
    # Trained beams null sharply, which amplifies the rounding of sums taken in another order.
    tolerance = 2e-2 if name == "pretrained" else 5e-3
    torch.testing.assert_close(
        solver(permuted).beamformer, moved.beamformer, atol=tolerance, rtol=0
    )
    expected = rrm.rates(network, allocation)[:, order]
    torch.testing.assert_close(rrm.rates(permuted, moved), expected, atol=1e-5, rtol=0)


@pytest.mark.parametrize("name", EVERY)
@few
@given(SEEDS, LINKS, ANTENNAS, st.integers(-40, 20))
def test_power_limits_hold_and_units_do_not_matter(arrays, name, seed, links, antennas, exponent):
    antennas = usable(name, antennas)
    given, p_max = arrays(seed, links, antennas), np.random.default_rng(seed).uniform(0.1, 3, links)
    solver = solver_for(name, links, antennas)
    allocation = solver(rrm.Network(**given, p_max=p_max))
    assert (allocation.power >= 0).all()
    assert (allocation.power.numpy() <= p_max).all()
    assert (allocation.beamformer.abs().square().sum(-1).numpy() <= p_max * (1 + 1e-6)).all()

    given["channels"] *= 2.0**exponent  # exact, so that a search cannot take another turn
    scaled = solver(rrm.Network(**given, p_max=p_max, noise=4.0**exponent))
    torch.testing.assert_close(scaled.beamformer, allocation.beamformer)


@pytest.mark.parametrize("name", LEARNED)
@few
@given(SEEDS, st.integers(2, 9), ANTENNAS, st.booleans())
def test_unknown_channels_leave_a_model_unchanged(arrays, name, seed, links, antennas, hide_direct):
    antennas = usable(name, antennas)
    given = arrays(seed, links, antennas, share_known=0.5)
    given["known"][:, 0, 0] = not hide_direct
    options = {"candidates": 4} if name in ("pricenet", "pretrained") else {}
    solver = solver_for(name, links, antennas, **options)
    before = solver(rrm.Network(**given))
    given["channels"][~given["known"]] *= 30j
    assert torch.equal(solver(rrm.Network(**given)).beamformer, before.beamformer)


@pytest.mark.parametrize("name", MODELS)
@few
@given(SEEDS, st.sampled_from([(1, 1, 1), (3, 1, 1), (1, 2, 1), (3, 2, 2)]), st.booleans())
def test_on_cells_a_model_keeps_the_budget_and_sees_known_channels_only(
    cells, name, seed, sizes, for_fairness
):
    antennas, rx_antennas, streams = sizes if name not in ONE_ANTENNA else (1, sizes[1], 1)
    drawn = cells(seed, antennas=antennas, rx_antennas=rx_antennas, streams=streams)
    known = torch.from_numpy(np.random.default_rng(seed).random((2, 3, 5)) < 0.7)
    others = {key: getattr(drawn, key) for key in ("serving", "streams", "noise", "p_max")}
    network, changed = (
        rrm.Network(mimo_channels=channels, known=known, **others)
        for channels in (
            drawn.mimo_channels,
            drawn.mimo_channels * (30 - 29 * known)[..., None, None],
        )
    )
    solver = solver_for(name, network.num_links, antennas)
    solver.model.objective = rrm.MaxMin() if for_fairness else rrm.SumRate()
    with warnings.catch_warnings(action="ignore", category=rrm.DemandWarning):
        allocation = solver(network)
        assert torch.equal(solver(changed).precoder, allocation.precoder)
    spent = torch.zeros_like(network.p_max).scatter_add(1, network.serving, allocation.power)
    assert (spent <= network.p_max * (1 + 1e-5)).all()
    solver.model.loss(network.with_min_rate(0.5 if for_fairness else None)).backward()
    assert all(p.grad.isfinite().all() for p in solver.model.parameters())


DEGENERATE = {
    "one link": lambda h, w: (h[:, :1, :1], w[:, :1]),
    "isolated links": lambda h, w: (h * np.eye(5, dtype=np.float32)[..., None], w),
    "no direct links": lambda h, w: (h * (1 - np.eye(5, dtype=np.float32))[..., None], w),
    "zero channels": lambda h, w: (0 * h, w),
    "zero weights": lambda h, w: (h, 0 * w),
    "some zero weights": lambda h, w: (h, w * [0, 1, 0, 1, 1]),
    "huge weights": lambda h, w: (h, w * 1e12),
    "equal channels": lambda h, w: (0 * h + 100, w),
    "faint channels": lambda h, w: (h * 1e-18, w),
    "loud channels": lambda h, w: (h * 1e5, w),
}


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("antennas", [1, 3])
def test_degenerate_networks_give_finite_results(arrays, name, antennas):
    antennas = usable(name, antennas)
    given = arrays(0, 5, antennas)
    for case, change in DEGENERATE.items():
        channels, weights = change(given["channels"], given["weights"])
        network = rrm.Network(channels, weights=weights)
        solver = solver_for(name, network.num_links, antennas)
        allocation = solver(network)
        assert allocation.beamformer.isfinite().all(), case
        assert rrm.sum_rate(network, allocation).isfinite().all(), case
        if name in MODELS:
            solver.model.loss(network).backward()
            assert all(p.grad.isfinite().all() for p in solver.model.parameters()), case


@pytest.mark.parametrize("name", [name for name in EVERY if name != "local_search"])
@pytest.mark.parametrize("antennas", [1, 2])
def test_a_sparse_network_is_its_dense_one_with_zeros(arrays, as_edges, name, antennas):
    antennas = usable(name, antennas)
    given = arrays(4, 8, antennas)
    listed = np.random.default_rng(0).random((8, 8)) < 0.6
    given["channels"] *= listed[..., None]
    given["known"] |= ~listed  # an edge list tells that the other channels are zero
    dense, sparse, solver = rrm.Network(**given), as_edges(**given), solver_for(name, 8, antennas)
    expected = rrm.sum_rate(dense, solver(dense))
    torch.testing.assert_close(rrm.sum_rate(sparse, solver(sparse)), expected, rtol=1e-4, atol=0)
