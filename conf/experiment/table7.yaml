# @package _global_
# Table VII: beamforming, from 50 links to 500 in the same square.
defaults:
  - /paper/d2d
  - override /task: beamforming
  - override /callbacks: density

data:
  test_samples: 100
callbacks:
  density:
    samples: [40, 20, 12, 10, 10]
    baselines: [local_search]
evaluation:
  baseline_options:
    local_search: {restarts: 3, iterations: 150}
hydra:
  sweeper:
    params:
      model: wcgcn
      lengths: "[10,50],[30,30]"
