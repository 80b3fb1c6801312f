"""Proof by covering: a feasible dispatch for every outage, nearly always without an LP."""
