# @package _global_
# Table V: beamforming with two antennas, trained and tested on 50 links.
defaults:
  - /paper/d2d
  - override /task: beamforming
  - override /callbacks: none

pricenet_rows:
  wcgcn:
    pricenet_x100: {solver: pricenet, candidates: 100}
data:
  test_samples: 100
evaluation:
  baselines: [wmmse_best, local_search]
  baseline_options:
    local_search: {restarts: 30, iterations: 1000}
hydra:
  sweeper:
    params:
      model: wcgcn
      lengths: "[2,65],[10,50],[30,70],[30,30]"
