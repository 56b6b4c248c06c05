"""Recursions written as one step of plain Python: recorded, differentiated and compiled."""
