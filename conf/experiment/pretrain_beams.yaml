# @package _global_
# The first stage of rrm/models/pretrained/beams.safetensors; `make pretrain` runs both.
defaults:
  - override /task: beamforming
  - override /scenario: mixture
  - override /model: pricenet
  - override /callbacks: none

seed: 2007
threads: 1
scenario:
  shares: [0.12, 0.63, 0.25, 0.0]
  link_counts: [10, 20, 30, 50, 50, 50, 50]
model:
  train_candidates: 3
data:
  batch_size: 16
  test_samples: 256
optimizer:
  lr: 0.014
trainer:
  max_steps: 3500
  val_check_interval: 1000
evaluation:
  baselines: []
