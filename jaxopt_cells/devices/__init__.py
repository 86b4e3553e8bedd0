"""Cores and devices, compiling, and the caches and padding that let problems share compiled code."""
