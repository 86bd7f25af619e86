"""The Numba kernels. They work on arrays that their callers allocate."""
