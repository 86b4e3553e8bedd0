"""Pictures and self-contained HTML pages. Nothing here knows a model."""
