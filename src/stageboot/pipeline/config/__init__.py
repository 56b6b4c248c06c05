"""The config: its keys, their validation, and their page in the manual."""
