"""Dynamic facility layout under fuzzy demand."""
