"""Dynamic conditional correlation."""
