"""From bytes to a grid of cells: compression, formats, encodings and separators."""
