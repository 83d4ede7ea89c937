# @package _global_
# Figure 4: run time against the number of links, for beamforming. Use an idle machine.
defaults:
  - override /task: beamforming
  - override /callbacks: timing

trainer:
  max_steps: 200 # the time does not depend on the weights
data:
  test_samples: 100
evaluation:
  baselines: []
