"""Workers on this machine or on a Dask cluster, behind one `Pool`."""
