"""The one host loop, and the parts that it gives to every search."""
