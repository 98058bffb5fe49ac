"""Denoisers: each keeps the coherent part of a gather, alone or inside a method."""
