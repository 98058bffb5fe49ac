"""Several files that stand for one: wildcards and patterns, joined shot tables, and a split output."""
