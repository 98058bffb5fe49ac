"""A survey in a planner's terms: vessels or fleets, their lines, and the days that they take."""
