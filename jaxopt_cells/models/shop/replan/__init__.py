"""Planning a shop again, from an earlier plan and the problem as it is now."""
