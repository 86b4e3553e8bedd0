"""Kernels of the cellular flow shop."""
