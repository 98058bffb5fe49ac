"""The output's traces and headers."""
