"""One negotiation: its settings, its course, its result, its folder and its baselines."""
