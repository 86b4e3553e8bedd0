"""Kernels of the flexible job shop with vehicles."""
