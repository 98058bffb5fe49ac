"""The default method: its SNR, its floors and its speed."""
