# Solvers are given the true channels.
_target_: rrm.scenarios.csi.Exact
