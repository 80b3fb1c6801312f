"""Solving the models of `model`, and the limits that make them valid."""
