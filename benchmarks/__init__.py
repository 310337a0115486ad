"""sicd's benchmarks: `python -m benchmarks --help`."""
