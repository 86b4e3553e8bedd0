"""The five published studies, repeated on generated instances."""
