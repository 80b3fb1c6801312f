"""Which tasks each row runs."""
