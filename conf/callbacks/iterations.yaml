# WMMSE stopped early, beside the model.
iterations:
  _target_: rrm.evaluation.sweeps.IterationSweep
  iterations: [1, 2, 3, 5, 10, 20, 30, 50, 100]
  samples: 100
  baselines: null
