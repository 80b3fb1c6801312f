"""The result dataset, and the ways to store and show it."""
