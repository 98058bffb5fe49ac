"""What the report shows of every trace: stacks, maps of RMS and summaries, from sums that a run keeps."""
