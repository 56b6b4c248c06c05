"""Where the workflow runs. pyproject.toml states the same versions of Python."""

import sys

OLDEST, NEWEST = (3, 11), (3, 13)


def require_supported_system() -> None:
    """Exit with one message anywhere else."""
    if sys.platform not in ("linux", "darwin"):
        sys.exit(
            f"Error: the stageboot workflow runs on Linux and macOS, but this is {sys.platform}. "
            "On Windows, install it inside WSL."
        )
    if not OLDEST <= sys.version_info[:2] <= NEWEST:
        oldest, newest, this = (f"{v[0]}.{v[1]}" for v in (OLDEST, NEWEST, sys.version_info))
        sys.exit(f"Error: stageboot needs Python {oldest} to {newest}, but this is {this}.")
