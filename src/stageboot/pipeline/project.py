"""Where the workflow, the example and a project's config lie."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]

ROOT = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parents[1]
"""The folder with the Snakefile: inside an installed package, or else the top of the checkout."""

CONFIG = Path("config", "config.yaml")
"""A project's config, from its working directory."""
