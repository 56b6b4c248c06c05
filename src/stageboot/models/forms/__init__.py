"""The forms in which Python users hold data, brought to one table."""
