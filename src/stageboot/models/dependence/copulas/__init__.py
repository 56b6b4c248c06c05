"""GARCH margins joined by a copula."""
