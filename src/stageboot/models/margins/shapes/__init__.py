"""Distributions of standardised residuals."""
