"""Thin bindings to the C kernels."""
