"""Reading a plan back, from JSON or from a table that a person may have edited."""
