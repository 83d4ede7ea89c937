# @package _global_
# Table II: weighted sum rate, trained and tested on 50 links.
defaults:
  - /paper/d2d
  - override /task: wsr
  - override /callbacks: none

pricenet_rows:
  wcgcn:
    pricenet_x100: {solver: pricenet, candidates: 100}
data:
  test_samples: 500
evaluation:
  baselines: [wmmse_best, local_search]
  baseline_options:
    local_search: {restarts: 30, iterations: 1000}
hydra:
  sweeper:
    params:
      model: wcgcn,regnn
      lengths: "[2,65],[10,50],[30,70],[30,30]"
