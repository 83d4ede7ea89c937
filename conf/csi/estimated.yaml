# MMSE estimates of all channels. With neither of the first two options, they come from the
# scenario's own pilots if it has any, and otherwise have an error of 0.1.
_target_: rrm.scenarios.csi.Estimated
error: null # the share of each channel's mean gain
pilot_snr_db: null # on the median serving channel
variances: true # false withholds the errors' variances
