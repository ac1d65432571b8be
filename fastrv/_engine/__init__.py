"""The bit engine, and the Numba plumbing that everything above it compiles with."""
