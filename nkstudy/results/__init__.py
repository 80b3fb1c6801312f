"""The result dataset, and storing and resuming it."""
