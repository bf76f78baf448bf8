"""The inner loops of the pseudo-distance and of the kernel, which Numba compiles."""
