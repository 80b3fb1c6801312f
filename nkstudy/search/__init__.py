"""Evaluating states, finding bad ones, and proving that none is worse."""
