"""Reported progress: the facts, and the ordinary shop of the work that they leave."""
