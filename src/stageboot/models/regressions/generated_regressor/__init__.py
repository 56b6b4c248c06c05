"""A regression on the fitted values or residuals of another."""
