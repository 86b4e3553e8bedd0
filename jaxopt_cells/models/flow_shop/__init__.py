"""Group scheduling in a cellular flow shop."""
