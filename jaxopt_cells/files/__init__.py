"""Reading and writing text, JSON and tables. Nothing here knows a model."""
