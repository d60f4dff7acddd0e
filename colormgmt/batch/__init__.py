"""Many files: planning, processes and Dask."""
