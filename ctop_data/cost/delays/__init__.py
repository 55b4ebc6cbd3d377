"""The cost of plans with ground delays, and a search among those that fit the rates."""
