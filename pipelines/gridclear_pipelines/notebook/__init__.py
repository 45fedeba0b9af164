"""Case and Run: the pipeline from Python, without Dagster."""
