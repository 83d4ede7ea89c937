# @package _global_
# Damaged CSI and other SNRs, for max, sum and mean aggregation.
defaults:
  - override /task: wsr
  - override /callbacks: [robustness, snr]

threads: 1
evaluation:
  baselines: []
  solvers:
    pricenet: {solver: pricenet}
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.aggregation: max,sum,mean
