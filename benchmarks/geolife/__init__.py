"""Benchmarks on GeoLife: few people, whose loggers report every few seconds."""
