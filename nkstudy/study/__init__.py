"""The study file: its schema, and reading it with errors that point at a line."""
