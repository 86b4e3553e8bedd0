"""From one plant to its cells, floor, schedule and risk, through the calls and the models below."""
