"""Find and prove the worst N-k outage of a power system under uncertain load."""
