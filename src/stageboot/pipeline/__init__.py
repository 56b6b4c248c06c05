"""What the workflow calls: its config, its steps, its stored files and the command line."""
