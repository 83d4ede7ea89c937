"""rrm-eval."""

from omegaconf import DictConfig

from rrm.cli.app import command
from rrm.cli.overrides import allow_any_option, expand_shorthands


@command("eval", lambda arguments: allow_any_option(expand_shorthands(arguments)))
def main(cfg: DictConfig) -> None:
    # Imported late, so that --help and a mistyped command answer at once.
    from rrm.cli import jobs
    from rrm.cli.evaluation_config import evaluation_config, source_run
    from rrm.training.evaluate import evaluate

    solver = jobs.model_source(cfg.solver)
    run = source_run(solver)
    with jobs.job_context(cfg, run):
        job = jobs.make_job("eval", cfg, evaluation_config(cfg, solver, run))
        if job.is_done():
            print(f"{job.folder} is already finished.")
        else:
            evaluate(job)
