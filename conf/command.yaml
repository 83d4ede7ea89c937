# What every command's config starts from: Hydra itself writes no folder and no log.
defaults:
  - _self_
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

hydra:
  output_subdir: null
  run:
    dir: .
  job:
    chdir: false
  callbacks:
    local_ray:
      _target_: rrm.cli.local_ray.LocalRay
