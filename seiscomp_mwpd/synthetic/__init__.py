"""Synthetic earthquakes, for the demonstration, tests and benchmarks."""
