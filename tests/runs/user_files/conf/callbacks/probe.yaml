probe:
  _target_: probes.Probe
