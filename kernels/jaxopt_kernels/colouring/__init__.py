"""Kernels of the colouring of mixed graphs."""
