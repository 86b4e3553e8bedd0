"""Kernels for mixed graphs, which the colouring model and the job shop both use."""
