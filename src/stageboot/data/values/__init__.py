"""From the text of a column to its numbers or dates."""
