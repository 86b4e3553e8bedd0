"""Sweeps and tuning: many runs, kept in a folder and compared."""
