"""Limits on input, far above real use, so that a wrong file is refused before it fills memory."""

MAX_BYTES = 1_000_000_000
"""A file's size, both on disk and decompressed."""
MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000
"""Rows times columns, which bounds a sparse sheet or a well-compressed Parquet file."""
MAX_NAME_LENGTH = 200
