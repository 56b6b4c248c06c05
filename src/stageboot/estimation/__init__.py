"""Stages, their optimisers, restrictions and the stacked sandwich."""
