"""Large surveys: memory, scaling, pieces, Dask and kills."""
