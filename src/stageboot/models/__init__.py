"""A file or folder for each model, with its compiled kernels beside it."""
