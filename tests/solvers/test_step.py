"""The one step, on networks that mix every feature."""

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from rrm.core import Allocation
from rrm.core.rates import normalised_rates
from rrm.solvers.links import Advice, Links
from rrm.solvers.links.iteration import Compiled, Plain


def random_beams(problem, seed):
    generator = torch.Generator().manual_seed(seed)
    shape = (problem.num_samples, problem.num_links, problem.num_antennas)
    return 0.3 * torch.randn(shape, dtype=torch.complex128, generator=generator)


@pytest.mark.parametrize("rule", ["wmmse", "pricing", "steered"])
@settings(max_examples=40)
@given(seed=st.integers(0, 10**6))
def test_the_kernel_takes_the_plain_steps(any_network, rule, seed):
    # Where no limit binds, spare antennas carry amplified rounding, which a low SNR rules out.
    case = any_network(seed, snr_db=0 if rule == "wmmse" else 15)
    links = Links(case.network.problem, for_wmmse=rule == "wmmse")
    weights = links.problem.user_weights
    advice = (
        Advice(weights, weights.flip(1), 0.7, weights / 2) if rule == "steered" else Advice(weights)
    )
    both = [kind(links, random_beams(links.problem, seed)) for kind in (Compiled, Plain)]
    for iteration in both:
        iteration.wmmse(3) if rule == "wmmse" else iteration.pricing(3, advice)
    np.testing.assert_allclose(both[0].rates, both[1].rates, rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(both[0].power, both[1].power, rtol=1e-5, atol=1e-7)
    plan = Allocation.from_normalised(case.network, links.decision(both[0].beams))
    assert case.load(plan).max() <= 1 + 1e-9
    if links.problem.errors is None or not (rule == "wmmse" or links.problem.is_mimo):
        np.testing.assert_allclose(both[0].rates, case.rates(plan), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("feature", ["estimates", "bands", "clusters", "p_max_antenna"])
@pytest.mark.parametrize("seed", range(3))
def test_no_small_change_improves_a_fixed_point(any_network, feature, seed):
    problem = any_network(seed, [feature]).network.problem
    links = Links(problem)
    iteration = links.start(random_beams(problem, seed))
    iteration.pricing(500, Advice(problem.user_weights))

    def sum_rate(beams):
        decision = links.decision(problem.budget.enforce(beams))
        return (problem.user_weights * normalised_rates(problem, decision)).sum(1)

    for trial in range(20):
        nearby = iteration.beams + 0.01 * random_beams(problem, 100 + trial)
        assert (sum_rate(nearby) <= sum_rate(iteration.beams) * (1 + 1e-5)).all()
