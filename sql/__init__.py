"""SQL as package data: read it with `gridclear_pipelines.store.sql_files`."""
