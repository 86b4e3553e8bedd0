"""A Lagrangian relaxation of the capacities, which gives rough plans to start from, and a lower bound."""
