# Run time against links at fixed density, written to timing.json. For rrm-train only.
timing:
  _target_: rrm.training.callbacks.timing.Timing
  num_links: [50, 100, 200, 400, 600, 800, 1000]
  solvers: [wmmse, pricenet] # beside the model
  seconds: 1.0 # for each size
