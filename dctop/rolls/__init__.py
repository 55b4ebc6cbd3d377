"""A day of negotiations, each of which revises the plan of the last."""
