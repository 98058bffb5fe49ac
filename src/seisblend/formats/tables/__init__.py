"""From a table as someone saved it to columns of exact numbers and times."""
