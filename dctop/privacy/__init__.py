"""What a negotiation leaks about the centres' reserves, and to whom."""
