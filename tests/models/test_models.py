import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import unitary_group
from torch import nn

import rrm
from rrm.models import REGNN, UWMMSE, WCGCN, LearnedSolver, Model, PCNet, PriceNet
from rrm.models.wcgcn.encoding import Encoder
from rrm.scenarios import Gaussian, RandomStream
from rrm.training.optimizers import SOAP


def widths(mlp):
    layers = [layer for layer in mlp if isinstance(layer, nn.Linear)]
    return [layers[0].in_features, *(layer.out_features for layer in layers)]


def test_wcgcn_has_the_papers_widths():
    assert (widths(WCGCN().mlp1), widths(WCGCN().mlp2)) == ([5, 32, 32], [35, 16, 1])
    assert (widths(WCGCN(3).mlp1), widths(WCGCN(3).mlp2)) == ([18, 64, 64], [76, 32, 6])


def turned(given, rotate):
    """The network with a new phase on each channel and, if asked, each antenna space rotated."""
    channels, random = given["channels"], np.random.default_rng(0)
    channels = channels * np.exp(6j * random.random((*channels.shape[:3], 1)))
    if rotate:
        samples, links, _, antennas = channels.shape
        unitary = unitary_group.rvs(antennas, samples * links, random)
        channels = channels @ unitary.reshape(samples, links, antennas, antennas)
    return rrm.Network(**given | {"channels": channels})


@pytest.mark.parametrize(
    ("kind", "options", "rotate"),
    [(WCGCN, {}, False), (WCGCN, {"feedback": True}, True), (PriceNet, {"num_layers": 2}, True)],
)
@pytest.mark.parametrize("antennas", [2, 3])
def test_rates_ignore_phases_and_rotations(arrays, kind, options, rotate, antennas):
    torch.manual_seed(0)
    given, solver = arrays(0, 6, antennas), LearnedSolver(kind.build(6, antennas, **options))
    rates = [rrm.rates(x, solver(x)) for x in (rrm.Network(**given), turned(given, rotate))]
    torch.testing.assert_close(*rates, atol=1e-3, rtol=0)


@pytest.mark.parametrize("antennas", [2, 3])
def test_the_canonical_frame_undoes_a_rotation_up_to_a_turn_about_the_direct_channel(
    arrays, antennas
):
    given, views = arrays(0, 6, antennas), []
    for network in (rrm.Network(**given), turned(given, rotate=True)):
        features, tx = Encoder("canonical")(network.graph), network.graph.edges.tx
        cross = torch.view_as_complex(features.edge.unflatten(1, (-1, 2)))
        overlaps = (cross @ cross.mH)[tx[:, None] == tx]
        views.append((features.node, features.start, cross[:, 0], overlaps))
    torch.testing.assert_close(*views, atol=1e-4, rtol=0)


@pytest.mark.filterwarnings("ignore::rrm.DemandWarning")
@pytest.mark.parametrize(("kind", "options"), [(WCGCN, {"feedback": True}), (UWMMSE, {})])
def test_only_a_model_that_trained_on_demands_reacts_to_them(arrays, kind, options):
    network, solver = rrm.Network(**arrays(0, 6, 1)), LearnedSolver(kind(**options))
    demanding = network.with_min_rate(1)
    solver.model.loss(network)
    before = solver(network).power
    assert torch.equal(solver(demanding).power, before)
    solver.model.loss(demanding)
    assert not torch.equal(solver(demanding).power, before)


def test_untrained_uwmmse_is_wmmse_from_full_power(arrays):
    network, model = rrm.Network(**arrays(0, 6, 1, share_known=1)), UWMMSE(num_layers=5)
    for layer in model.layers:
        layer.output.bias.data[1] = -9  # b = 0
    expected = rrm.load_solver("wmmse", iterations=5, start="full_power")(network)
    torch.testing.assert_close(
        LearnedSolver(model)(network).power, expected.power, atol=1e-4, rtol=0
    )


@given(seed=st.integers(0, 99), exponent=st.floats(1, 8))
def test_the_beam_exponent_changes_the_norm_and_not_the_direction(arrays, seed, exponent):
    network, beams = rrm.Network(**arrays(seed, 5, 2)), []
    for power in (1, exponent):
        torch.manual_seed(seed)
        beams.append(LearnedSolver(WCGCN(2, beam_exponent=power))(network).beamformer)
    norm = torch.linalg.vector_norm(beams[0], dim=-1, keepdim=True)
    torch.testing.assert_close(beams[1], beams[0] * norm ** (exponent - 1), atol=0, rtol=1e-4)


def test_a_silent_beam_has_a_finite_gradient(arrays):
    model = WCGCN(2, beam_exponent=1.5)
    for parameter in model.mlp2[-1].parameters():
        nn.init.zeros_(parameter)
    model.loss(rrm.Network(**arrays(0, 5, 2))).backward()
    assert all(parameter.grad.isfinite().all() for parameter in model.parameters())


def test_soap_solves_an_ill_conditioned_problem_that_stalls_adam():
    torch.manual_seed(0)
    inputs = (
        torch.randn(200, 12) * torch.logspace(-2, 1, 12) @ torch.linalg.qr(torch.randn(12, 12))[0]
    )
    targets, losses = inputs @ torch.randn(12, 5), []
    for kind in (SOAP, torch.optim.Adam):
        weight = torch.zeros(12, 5, requires_grad=True)
        optimizer = kind([weight], lr=0.1)
        for _ in range(150):
            optimizer.zero_grad()
            (loss := (inputs @ weight - targets).square().mean()).backward()
            optimizer.step()
        losses.append(loss.item())
    assert losses[0] < losses[1] / 3


@pytest.mark.parametrize(
    ("model", "links", "antennas", "cause"),
    [
        (REGNN(), 4, 2, "regnn sets powers only"),
        (UWMMSE(), 4, 2, "uwmmse sets powers only"),
        (PCNet(4), 4, 2, "pcnet sets powers only"),
        (PCNet(4), 5, 1, "built for 4 links, not 5"),
        (WCGCN(2), 4, 3, r"built for 2 antenna\(s\), not 3"),
    ],
)
def test_unsupported_networks_name_the_reason(arrays, model, links, antennas, cause):
    with pytest.raises(rrm.UnsupportedError, match=cause):
        LearnedSolver(model)(rrm.Network(**arrays(0, links, antennas)))


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        (torch.full((1, 2), 1.5), r"not in \[0, 1\]"),
        (torch.full((1, 2), torch.nan), "nan"),
        (torch.ones(2), r"shape \[1, 2\]"),
    ],
)
def test_a_models_wrong_output_is_refused(output, cause):
    class Wrong(Model):
        def forward(self, graph):
            return output

    with pytest.raises(rrm.InputError, match=cause):
        LearnedSolver(Wrong())(rrm.Network(gains=np.ones((2, 2))))


def test_pricenet_is_equivariant_given_its_random_starts(arrays):
    torch.manual_seed(0)
    channels, order = arrays(0, 7, 1)["channels"], torch.randperm(7)
    gains, starts = rrm.Network(channels).problem.values, torch.randn(5, 2, 7)
    model = rrm.load_solver("pricenet").for_powers.model
    with torch.no_grad():
        power = model(rrm.Network(gains=gains).graph, starts)
        permuted = model(rrm.Network(gains=gains[:, order][:, :, order]).graph, starts[..., order])
    torch.testing.assert_close(permuted, power[:, order], atol=5e-3, rtol=0)


def test_candidates_repeat_from_the_seed_and_only_help():
    network = Gaussian(30).sample(12, RandomStream(0))

    def rate(network=network, **options):
        return rrm.sum_rate(network, rrm.load_solver("pricenet", **options)(network))

    assert torch.equal(rate(candidates=4, seed=1), rate(candidates=4, seed=1))
    assert not torch.equal(rate(candidates=4, seed=1), rate(candidates=4, seed=2))
    assert (rate(candidates=16) >= rate(candidates=4) - 1e-4).all()
    assert rate(candidates=16).mean() > rate().mean()
    assert rate(network[3], candidates=4).item() == pytest.approx(
        rate(candidates=4)[3].item(), 1e-5
    )
