"""Means and regressions, and their formulas."""
