"""Colouring of mixed graphs."""
