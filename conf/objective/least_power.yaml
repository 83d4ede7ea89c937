# The least total power that meets the minimum rates.
_target_: rrm.core.objectives.LeastPower
