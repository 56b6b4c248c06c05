"""From an estimate to replicates."""
