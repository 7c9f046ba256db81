# A Dask cluster: the scheduler at `address`, or else a local one of `workers` processes.
name: dask
