"""The Python calls. Each assembles the layers below it, and knows no model by name."""
