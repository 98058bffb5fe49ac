"""What a schedule will give: a pilot is fired at its times, deblended, and compared with the truth."""
