"""Scenarios as users ask for them: loaded, checked, built and costed."""
