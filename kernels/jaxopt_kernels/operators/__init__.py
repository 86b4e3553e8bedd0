"""Operators on whole populations, each written once."""
