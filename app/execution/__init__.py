"""Where and when a solve runs: scheduling, threads, solver processes, batches and the Dask cluster."""
