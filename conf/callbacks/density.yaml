# More links in the same area.
density:
  _target_: rrm.evaluation.sweeps.DensitySweep
  num_links: ${oc.select:sweep_links.density,[100, 200, 300, 400, 500]}
  samples: 20
  baselines: null
