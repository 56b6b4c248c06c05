"""A first config, from the numbers in the files that a user brings."""
