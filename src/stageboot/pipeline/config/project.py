"""What makes a folder a project."""

from pathlib import Path

CONFIG = Path("config", "config.yaml")
"""The config that a run reads by default, from its working directory."""
