# A Dask cluster: a local one with `jobs` workers (at least 2), or the one at `compute.address`
backend: dask # what runs the work: local or dask
address: null # a running scheduler, such as tcp://127.0.0.1:8786
