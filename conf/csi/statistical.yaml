# Only the mean gains are known, or the covariances where antennas are correlated.
_target_: rrm.scenarios.csi.Statistical
