"""Gathers and surveys to measure on, beside the public cases."""
