"""Kernels for cell formation. A design is a cell for each machine, and then for each part, from 0."""
