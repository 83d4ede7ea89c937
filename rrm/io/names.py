"""The names that mean something in a file, as `Variable.key` spells them."""

OWN_NAMES = {"channels": "amplitude", "gains": "gain", "mimo_channels": "amplitude"}
"""`Network`'s names for the channels, and what each holds."""

TELLING_NAMES = OWN_NAMES | {
    "gain": "gain",
    "amplitude": "amplitude",
    **dict.fromkeys(("gain_db", "gains_db", "path_gain_db"), "gain_db"),
    **dict.fromkeys(("loss_db", "path_loss_db", "pathloss_db"), "loss_db"),
}
"""The names that say what their numbers are."""

ARGUMENT_NAMES = {
    *("weights", "noise", "noise_dbm", "p_max", "p_max_dbm", "min_rate", "serving", "streams"),
    *("tx_position", "rx_position", "known"),
}
"""The rest of `Network`'s arguments."""

OTHER_NAMES = ARGUMENT_NAMES | {
    *("tx", "rx", "sample", "num_links", "num_transmitters", "optimum", "optimal_power"),
    *("power", "beamformer", "precoder", "rates", "sum_rate"),
}
"""The names of what is never taken for the channels."""
