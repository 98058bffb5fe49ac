"""Measures and plots that show whether to trust a result."""
