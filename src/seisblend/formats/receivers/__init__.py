"""Receiver positions from a table or SPS, laid over the trace headers."""
