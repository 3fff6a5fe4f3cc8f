"""Compiling kernels with numba: the decorator, its cache on disk, and a vector number type."""
