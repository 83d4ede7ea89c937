"""Scoring against WMMSE, sweeps and the baseline cache."""
