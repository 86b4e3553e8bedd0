"""Kernels of the shop with orders, shifts, changeovers and workers."""
