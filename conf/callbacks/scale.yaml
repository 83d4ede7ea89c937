# More links at the same density.
scale:
  _target_: rrm.evaluation.sweeps.ScaleSweep
  num_links: ${oc.select:sweep_links.scale,[200, 400, 600, 800, 1000]}
  samples: 10 # one number, or one for each point
  baselines: null # those of the evaluation by default
