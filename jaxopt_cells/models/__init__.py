"""The models. Each has a folder with the same file names, and one record in the registry."""
