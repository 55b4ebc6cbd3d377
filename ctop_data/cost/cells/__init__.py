"""Costs that are a sum over time steps: `eigen`, `covariance`, `local`, `overload`, a user's."""
