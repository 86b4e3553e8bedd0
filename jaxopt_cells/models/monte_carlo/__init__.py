"""What the replays of all models share: the request, the sampling and the tally of samples."""
