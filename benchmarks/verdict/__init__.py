"""The estimate of the SNR, the verdict and the report."""
