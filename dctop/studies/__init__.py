"""Many negotiations on one machinery: sweeps, privacy studies, and advice on κ."""
