"""The search for the plan that holds up best under a criterion."""
