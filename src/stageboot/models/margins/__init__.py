"""One series: its mean, its GARCH variance and the shape of its innovations."""
