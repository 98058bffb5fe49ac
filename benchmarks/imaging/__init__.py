"""Migration of blended shots."""
