# @package _global_
# The first stage of rrm/models/pretrained/steered.safetensors; `make pretrain` runs all four.
defaults:
  - override /task: downlink
  - override /scenario: cell_mixture
  - override /model: steered_pricing
  - override /callbacks: none

seed: 2009
threads: 1
data:
  batch_size: 16
  test_samples: 256
trainer:
  max_steps: 9000
  val_check_interval: 1000
evaluation:
  baselines: []
