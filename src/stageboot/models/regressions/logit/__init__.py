"""The logit model of a binary outcome."""
