"""What is said of an analysis in words."""
