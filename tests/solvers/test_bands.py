"""Fair plans over bands, and time sharing as equal bands."""

import numpy as np
import pytest
import torch

import rrm
from rrm.scenarios import D2D, Cellular, RandomStream, WithBands

SOLVERS = ["pricenet", "pricing"]

# Alone, the users get 6 and 3 bit/s/Hz. Together they drown each other, so that the rates which
# any schedule can reach are the triangle under r0 / 6 + r1 / 3 = 1.
RIVALS = {"two links": [[63.0, 1e3], [1e3, 7.0]], "two users of one station": [[63.0, 7.0]]}


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("kind", RIVALS)
@pytest.mark.parametrize(
    ("objective", "weights", "best"),
    [
        ("proportional_fair", [1, 1], [3, 1.5]),
        ("proportional_fair", [2, 1], [4, 1]),
        ("max_min", [1, 1], [2, 2]),
        ("max_min", [4, 1], [4, 1]),
    ],
)
def test_equal_bands_share_time_as_the_optimum_does(name, kind, objective, weights, best):
    gains = np.tile(RIVALS[kind], (6, 1, 1))
    network = rrm.Network(gains=gains, bands=6, p_max_band=1.0, weights=weights)
    plan = rrm.load_solver(name, objective=objective)(network)
    np.testing.assert_allclose(rrm.rates(network, plan), best, rtol=0.01)
    assert plan.power.max() <= 1 + 1e-9


@pytest.fixture(
    scope="module",
    params=[D2D(6, side=150), Cellular(3, 2, 1), Cellular(3, 3, 2)],
    ids=["pairs", "cells", "beams"],
)
def banded(request):
    return WithBands(request.param, bands=4).sample(4, RandomStream(0)).replace(known=None)


@pytest.mark.parametrize("name", SOLVERS)
def test_max_min_over_bands_is_never_below_exact_plans_band_by_band(banded, name):
    kind = "gains" if banded.gains is not None else "channels"
    exact = rrm.load_solver("max_min_power" if banded.num_antennas == 1 else "max_min_beams")
    parts = [
        exact(banded.replace(bands=None, p_max=banded.p_max / 4, **{kind: band})).precoder
        for band in getattr(banded, kind).unbind(1)
    ]
    separate = rrm.utility(banded, rrm.Allocation(precoder=torch.stack(parts, 1)), "max_min")
    joint = rrm.utility(banded, rrm.load_solver(name, objective="max_min")(banded), "max_min")
    assert (joint >= separate * (1 - 1e-6)).all()


def test_max_min_over_bands_holds_up_against_gradient(banded):
    level = {
        name: rrm.utility(banded, rrm.load_solver(name, objective="max_min")(banded), "max_min")
        for name in ("gradient", *SOLVERS)
    }
    assert (level["pricing"] / level["gradient"]).mean() > 0.99
    assert (level["pricenet"] / level["gradient"]).mean() > 0.95
