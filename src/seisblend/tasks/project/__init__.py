"""Many runs with one recipe: the file, the checks, the status, and the runs here or on Dask."""
