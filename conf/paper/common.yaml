# @package _global_
# What the paper's experiments share. PriceNet is scored in WCGCN's runs only, to do it once.
threads: 1
pricenet_rows:
  wcgcn:
    pricenet: {solver: pricenet}
    pricenet_x16: {solver: pricenet, candidates: 16}
  others: {}
evaluation:
  baselines: []
  solvers: ${oc.select:pricenet_rows.${hydra:runtime.choices.model},${pricenet_rows.others}}
hydra:
  mode: MULTIRUN
