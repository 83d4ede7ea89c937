# @package _global_
# Table VI: beamforming, from 50 links to 1000 at the same density.
defaults:
  - /paper/d2d
  - override /task: beamforming
  - override /callbacks: scale

data:
  test_samples: 100
callbacks:
  scale:
    samples: [20, 10, 8, 6, 6]
    baselines: [local_search]
evaluation:
  baseline_options:
    local_search: {restarts: 3, iterations: 150}
hydra:
  sweeper:
    params:
      model: wcgcn
      lengths: "[2,65],[10,50]"
