"""The shop of a planner: orders, shifts, changeovers, workers and assemblies."""
