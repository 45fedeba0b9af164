"""Run a case's scenarios on this machine's cores or on a Dask cluster."""
