"""Costs: one interface, a folder for each kind behind it, and the plain definitions."""
