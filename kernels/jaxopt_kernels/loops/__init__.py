"""The ways to loop: along one walk, over the members of a population, and over generations."""
