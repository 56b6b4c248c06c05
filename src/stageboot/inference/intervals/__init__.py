"""From an estimate and its replicates to intervals. No fit or draw depends on this."""
