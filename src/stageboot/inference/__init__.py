"""Fits and bootstraps: methods, intervals and tests."""
