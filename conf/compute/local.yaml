# Worker processes on this machine, as many as `jobs`
backend: local # what runs the work: local or dask
address: null # a Dask scheduler to use instead, such as tcp://127.0.0.1:8786
