import pytest
import torch

import rrm
from rrm.evaluation.distributed import DistributedWCGCN, DistributedWMMSE, run_distributed
from rrm.models import WCGCN, LearnedSolver
from rrm.solvers import WMMSE


@pytest.mark.parametrize("aggregation", ["max", "sum", "mean"])
@pytest.mark.parametrize(("antennas", "size"), [(1, 3), (2, 8)])
def test_wcgcn_equals_its_central_result(arrays, antennas, size, aggregation):
    network = rrm.Network(**arrays(0, 9, antennas, share_known=0.2), p_max=2)[0]
    torch.manual_seed(0)
    model = WCGCN(antennas, aggregation=aggregation, beam_exponent=1.5)
    transcript = run_distributed(DistributedWCGCN(model), network)
    central = LearnedSolver(model)(network)
    torch.testing.assert_close(
        transcript.allocation.beamformer, central.beamformer, atol=1e-5, rtol=0
    )
    assert transcript.message_sizes == (size,) * 3
    assert 0 < transcript.deliveries < 9 * 8


@pytest.mark.parametrize(("antennas", "size"), [(1, 1), (3, 6)])
def test_wmmse_equals_its_central_result_in_twice_the_rounds(arrays, as_edges, antennas, size):
    given = arrays(1, 7, antennas, samples=1)
    given["channels"] *= given["known"][..., None]
    network = as_edges(**given)
    transcript = run_distributed(DistributedWMMSE(12), network)
    central = WMMSE(12, start="full_power")(network)
    torch.testing.assert_close(transcript.allocation.beamformer, central.beamformer)
    assert transcript.message_sizes == (size, 1) * 12
    assert str(transcript).startswith("24 rounds")


def test_a_batch_is_refused(arrays):
    with pytest.raises(rrm.InputError, match="one network at a time"):
        run_distributed(DistributedWMMSE(), rrm.Network(**arrays(0, 3, 1)))
