# @package _global_
# `make demo`: WCGCN on weighted sum rate, for about three minutes on two cores.
defaults:
  - override /task: wsr
  - override /model: wcgcn

data:
  batch_size: 64
trainer:
  max_steps: 4000
