# @package _global_
# WCGCN's beamforming recipe, with one of its departures from the paper undone at a time.
defaults:
  - override /task: beamforming
  - override /callbacks: density

threads: 1
undone: nothing
variants:
  nothing: {encoding: canonical, beam_exponent: 6}
  frame: {encoding: log, beam_exponent: 6}
  exponent: {encoding: canonical, beam_exponent: 1}
model:
  encoding: ${variants.${undone}.encoding}
  beam_exponent: ${variants.${undone}.beam_exponent}
scenario:
  d_min: 30
  d_max: 30
data:
  test_samples: 100
callbacks:
  density:
    num_links: [500]
    samples: 10
evaluation:
  baselines: []
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      undone: nothing,frame,exponent
