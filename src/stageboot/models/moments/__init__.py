"""Models that are defined by moment conditions."""
