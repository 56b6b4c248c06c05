"""GMM and generalised empirical likelihood, for a batch of samples at once."""
