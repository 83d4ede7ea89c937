"""One evaluation job, from its config to results.json. It needs no Lightning."""

from rrm.core import InputError
from rrm.core.errors import require_count
from rrm.training.assessment import Assessment
from rrm.training.components import Config, build_scenario, check_task
from rrm.training.job import Job


def evaluate(job: Job) -> None:
    config = job.config
    scenario = build_scenario(config["scenario"])
    check_task(config["task"], scenario)
    assessment = Assessment(config, scenario)
    assessment.load_solvers(config["solver"], _variants(config["candidates"]))
    with job.claimed():
        assessment.test()
        for sweep in assessment.sweeps:
            assessment.sweep(sweep)
        job.show(assessment.results, job.finish(assessment.results))


def _variants(candidates: object) -> dict[str, Config]:
    if candidates is None:
        return {"": {}}
    if not isinstance(candidates, list):
        return {"": {"candidates": candidates}}
    if not candidates:
        raise InputError("candidates must be a number or a list of numbers, not []")
    for count in candidates:
        require_count("candidates", count)
    return {"" if count == 1 else f"_x{count}": {"candidates": count} for count in candidates}
