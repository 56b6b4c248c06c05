"""One series: its mean, its variance and the shape of its innovations."""
