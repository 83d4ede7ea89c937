# @package _global_
# Figure 3: WCGCN by its layers against WMMSE by its iterations, both from full power.
defaults:
  - override /task: power_control
  - override /callbacks: iterations

threads: 1
scenario:
  num_links: 50
callbacks:
  iterations:
    samples: 1000
evaluation:
  baselines: []
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.num_layers: 1,2,3,4,5
