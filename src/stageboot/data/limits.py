"""Limits on input, far above real use, so that a wrong file is refused before it fills memory."""

from stageboot.errors import InputError

LIMITS = {
    "bytes": 500_000_000,  # both on disk and decompressed
    "rows": 10_000_000,
    "columns": 20_000,
    "cells": 50_000_000,  # bounds a sparse sheet or a well-compressed Parquet file
}
MAX_NAME_LENGTH = 200


def check_size(subject: str, **counts: int) -> None:
    """Refuse `subject` if any count, named by its unit, is over the limit."""
    for unit, count in counts.items():
        if count > LIMITS[unit]:
            raise InputError(
                f"{subject} has more than the limit of {LIMITS[unit]:,} {unit}. "
                "Save only the columns and dates that you need."
            )
