"""Conditional variances."""
