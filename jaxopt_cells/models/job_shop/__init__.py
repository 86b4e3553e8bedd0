"""Job shop with parallel assembly."""
