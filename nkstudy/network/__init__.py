"""The network, its readers, and the question that a study asks of it."""
