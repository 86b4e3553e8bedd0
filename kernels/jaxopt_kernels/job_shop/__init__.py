"""Kernels of the job shop with assembly."""
