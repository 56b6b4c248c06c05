"""The `stageboot` command."""

from stageboot.pipeline.cli.command import main

__all__ = ["main"]
