# @package _global_
defaults:
  - override /task: power_control
  - override /model: regnn

optimizer:
  lr: 0.02

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scenario.num_links: 3,4
