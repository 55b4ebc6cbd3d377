"""The story of a negotiation for its report: each round, from the offers to the payments."""
