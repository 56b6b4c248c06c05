"""What users hold: fits and bootstraps, labelled and documented."""
