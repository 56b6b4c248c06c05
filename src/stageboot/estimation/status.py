"""How an estimate came out. A replicate has the worst status of its stages."""

CONVERGED = 0
ON_BOUND = 1
FAILED = 2

STATUS_NAMES = ("converged", "on_bound", "failed")
