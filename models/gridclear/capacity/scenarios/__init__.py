"""The BRA under changes. docs/scenarios.md lists them. A Dask worker needs only the models."""
