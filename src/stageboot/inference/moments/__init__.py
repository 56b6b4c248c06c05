"""Fits, tests and the implied-probability bootstrap of moment-condition models."""
