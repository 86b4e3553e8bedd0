"""Kernels for shops whose machines each run one sequence of operations."""
