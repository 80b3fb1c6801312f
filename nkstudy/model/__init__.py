"""Constraint families in linopy, and the optimisation problems made of them."""
