# Worker processes on this machine, as many as `jobs`
backend: local
