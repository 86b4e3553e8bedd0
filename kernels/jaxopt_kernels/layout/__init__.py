"""Kernels for facility layout."""
