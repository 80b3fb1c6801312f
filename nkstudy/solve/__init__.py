"""The order of work: which tasks a row runs, and how rows help each other."""
