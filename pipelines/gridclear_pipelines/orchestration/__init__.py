"""What starts runs without a person: sensors, schedules, and the partitions that they name."""
