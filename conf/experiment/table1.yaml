# @package _global_
# Table I: the sum rate of Gaussian interference channels.
defaults:
  - /paper/common
  - override /task: power_control
  - override /callbacks: none

pricenet_rows:
  wcgcn:
    pricenet_x100: {solver: pricenet, candidates: 100}
evaluation:
  baselines: [strongest, wmmse_best, local_search]
hydra:
  sweeper:
    params:
      model: wcgcn,regnn,pcnet
      scenario.snr_db: 10,0
      scenario.num_links: 10,30,50
