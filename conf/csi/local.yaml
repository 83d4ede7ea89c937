# Each transmitter measures the channels to its own users, and knows the rest on average.
_target_: rrm.scenarios.csi.Local
radius: null # metres within which it measures the other channels too
error: 0.0 # of the measured channels, as in csi=estimated
pilot_snr_db: null
variances: true # false withholds the errors' variances and the mean gains
