"""What the commands other than `deblend` do with a survey."""
