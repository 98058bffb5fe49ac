"""Reading surveys and checking their times."""
