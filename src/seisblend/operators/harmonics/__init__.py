"""What vibrators add to their pilot sweep, and what that adds to the record."""
