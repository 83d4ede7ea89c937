"""Classical algorithms, one a file."""
