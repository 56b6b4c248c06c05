"""From a config to jobs, before any runs. It imports no numba, pandas or SciPy."""
