"""Numbers, names and lists as text, for results and displays alike."""
