"""Noise as one more term of the inversion: record = blend(shots) + noise."""
