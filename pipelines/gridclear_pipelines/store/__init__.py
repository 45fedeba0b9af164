"""The data folder: immutable runs in Parquet, and a DuckDB file of planning parameters and views over them."""
