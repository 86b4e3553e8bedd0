"""Drawing that several models share."""
