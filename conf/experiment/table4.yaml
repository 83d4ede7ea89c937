# @package _global_
# Table IV: weighted sum rate, from 50 links to 500 in the same square.
defaults:
  - /paper/d2d
  - override /task: wsr
  - override /callbacks: density

data:
  test_samples: 100
callbacks:
  density:
    samples: [60, 30, 20, 20, 20]
    baselines: [local_search]
evaluation:
  baseline_options:
    local_search: {restarts: 3, iterations: 300}
hydra:
  sweeper:
    params:
      model: wcgcn,regnn
      lengths: "[10,50],[30,30]"
