"""Numba loops: arrays in and out, no objects."""
