"""Costs that are a sum over pairs of options, and the moves of a search on them."""
