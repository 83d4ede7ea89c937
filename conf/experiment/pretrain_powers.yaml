# @package _global_
# Rebuilds rrm/models/pretrained/powers.safetensors; `make pretrain` also puts it there.
defaults:
  - override /task: wsr
  - override /scenario: mixture
  - override /model: pricenet
  - override /callbacks: none

seed: 2007
threads: 1
model:
  num_layers: 10
  hidden_widths: [64, 48]
  train_candidates: 5
data:
  batch_size: 32
trainer:
  max_steps: 3000
  val_check_interval: 500
evaluation:
  baselines: []
