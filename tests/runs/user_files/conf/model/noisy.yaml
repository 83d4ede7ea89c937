_target_: probes.Noisy
fault: null
after: 0
