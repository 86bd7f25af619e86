"""The Numba kernels: all inner loops of the search. Their callers allocate every array."""
