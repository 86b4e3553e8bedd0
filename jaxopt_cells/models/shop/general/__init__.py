"""Plans for shops whose rules cannot be kept by putting each node behind all that its units have."""
