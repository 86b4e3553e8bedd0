"""The shop's sheets: as they are written, and as planners have them."""
