"""One door to every solver: classical, pretrained or from a model file."""

from pathlib import Path
from typing import Any

from rrm.core import Objective, Solver, as_objective
from rrm.core.errors import check_options, require_choice, require_count, taken_by
from rrm.models.files import describe_model, load_model
from rrm.models.pretrained import PRETRAINED, PRETRAINED_SOLVERS, PretrainedPriceNet
from rrm.models.solver import LearnedSolver
from rrm.solvers import CLASSICAL, Refined
from rrm.solvers.refined import REFINERS

__all__ = ["PRETRAINED", "PretrainedPriceNet", "load_solver"]


def load_solver(
    name: str | Path,
    *,
    seed: int | None = None,
    objective: Objective | str | None = None,
    refine: int = 0,
    refine_with: str = "wmmse",
    **options: Any,
) -> Solver:
    """A solver, to be called as `solver(network)`.

    Args:
        name: A classical solver's name, `pricenet`, `pricenet-1`, a model file or a run's folder.
        seed: Of random starts; solvers without any ignore it.
        objective: What to maximise; the sum rate by default. Solvers that are built for one
            objective, such as `wmmse` or a trained model, keep to their own.
        refine: Iterations to run from the solver's result.
        refine_with: The solver that runs them: `wmmse` or `pricing`.
        options: The solver's own, such as `iterations` or `candidates`.

    Examples:
        >>> load_solver("wmmse", iterations=20).name
        'wmmse'
    """
    require_count("refine", refine, 0)
    require_choice("refine_with", refine_with, REFINERS)
    seeded: dict[str, Any] = {} if seed is None else {"seed": seed}
    aimed: dict[str, Any] = {} if objective is None else {"objective": as_objective(objective)}
    solver: Solver
    if isinstance(name, str) and name in CLASSICAL:
        check_options(name, CLASSICAL[name], options)
        solver = CLASSICAL[name](**options, **taken_by(CLASSICAL[name], seeded | aimed))
    elif isinstance(name, str) and name in PRETRAINED_SOLVERS:
        solver = PRETRAINED_SOLVERS[name](**options, **seeded, **aimed)
    else:
        path = Path(name).expanduser()
        if not (path.exists() or path.suffix or len(path.parts) > 1):
            names = [*PRETRAINED_SOLVERS, *CLASSICAL]
            require_choice("a solver that is not a model file", str(name), names)
        path = path / "model.safetensors" if path.is_dir() else path
        takes_seed = "seed" in describe_model(path)[1]
        solver = LearnedSolver(load_model(path, **options, **(seeded if takes_seed else {})))
    return Refined(solver, refine, refine_with, **aimed) if refine else solver
