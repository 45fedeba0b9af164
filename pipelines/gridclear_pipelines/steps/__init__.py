"""The pipeline: plain functions whose parameters name the tables and settings that they need."""
