# No sweeps. Validation and the test always run.
{}
