"""The other methods, side by side."""
