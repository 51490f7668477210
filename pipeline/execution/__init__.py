"""Where and how work is done: one job, a sweep of jobs, worker processes and Dask."""
