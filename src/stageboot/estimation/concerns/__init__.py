"""Signs in a sample that no interval can be trusted, with a file for each kind."""
