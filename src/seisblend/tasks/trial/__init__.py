"""A parameter test: several settings on a part of a survey, on one page."""
