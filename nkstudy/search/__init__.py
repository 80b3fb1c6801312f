"""Finding bad states, which proves nothing."""
