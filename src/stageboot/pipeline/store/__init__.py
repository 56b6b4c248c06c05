"""Results on disk, and the way back from them to fits and bootstraps."""
