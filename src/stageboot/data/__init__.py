"""From the files that people have to a clean, dated, numeric table."""
