# @package _global_
# Table III: weighted sum rate, from 50 links to 1000 at the same density.
defaults:
  - /paper/d2d
  - override /task: wsr
  - override /callbacks: scale

data:
  test_samples: 100
callbacks:
  scale:
    samples: [30, 15, 10, 10, 10]
    baselines: [local_search]
evaluation:
  baseline_options:
    local_search: {restarts: 3, iterations: 300}
hydra:
  sweeper:
    params:
      model: wcgcn,regnn
      lengths: "[10,50],[30,30]"
