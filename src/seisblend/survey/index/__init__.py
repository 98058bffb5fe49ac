"""Who recorded which shot, in which trace."""
