"""Monte Carlo studies, and their comparison with published tables."""
