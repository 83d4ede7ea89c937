# The same networks at other SNRs: each offset is added to the scenario's own.
snr:
  _target_: rrm.evaluation.sweeps.SnrSweep
  offsets_db: [-20, -10, 0, 10, 20]
  samples: 100
  baselines: null
