"""What the models of shops share: the disjunctive graph, its tabu search, and replays."""
