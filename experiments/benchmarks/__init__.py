"""Benchmarks beside peers: `python -m experiments.benchmarks --help`."""
