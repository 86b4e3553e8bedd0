"""What the models of shops share."""
