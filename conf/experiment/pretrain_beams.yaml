# @package _global_
# Rebuilds rrm/models/pretrained/beams.safetensors; `make pretrain` also puts it there.
defaults:
  - override /task: beamforming
  - override /scenario: mixture
  - override /model: pricenet
  - override /callbacks: none

seed: 2007
threads: 1
scenario:
  shares: [0.15, 0.5, 0.35]
model:
  train_candidates: 3
data:
  batch_size: 8
  test_samples: 256
trainer:
  max_steps: 6000
  val_check_interval: 1000
evaluation:
  baselines: []
