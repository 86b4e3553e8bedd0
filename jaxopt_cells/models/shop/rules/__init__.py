"""The rules of a shop, a file for each: its keys, their columns, and the primitives that they compile to."""
