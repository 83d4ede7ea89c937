# Damaged CSI, with WMMSE on the same CSI as a further row. Baselines are told the truth.
# variances says if solvers are told those of the errors; null is true if csi tells them.
missing_csi:
  _target_: rrm.evaluation.sweeps.MissingCsiSweep
  shares: [0.0, 0.1, 0.3, 0.5, 0.7, 0.9]
  samples: 100
  baselines: null
  variances: null
csi_error:
  _target_: rrm.evaluation.sweeps.CsiErrorSweep
  shares: [0.0, 0.01, 0.05, 0.1, 0.2, 0.4]
  samples: 100
  baselines: null
  variances: null
csi_radius:
  _target_: rrm.evaluation.sweeps.CsiRadiusSweep
  radii_m: [25, 50, 100, 200, 500, 1000]
  samples: 100
  baselines: null
  variances: null
