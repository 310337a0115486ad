"""Benchmarks on a simulated dense city: many people close together, with phones."""
