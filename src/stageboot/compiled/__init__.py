"""What compiled kernels are written with: the compiler, its cache, jets and special functions."""
