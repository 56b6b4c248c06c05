"""How an estimate came out. A replicate has the worst status of its stages, of the first three."""

CONVERGED = 0
ON_BOUND = 1
FAILED = 2
NOT_IDENTIFIED = 3

STATUS_NAMES = ("converged", "on_bound", "failed", "not_identified")
