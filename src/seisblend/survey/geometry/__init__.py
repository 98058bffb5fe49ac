"""Sources, and a cell of a line or a grid for each shot."""
