"""The questions beyond the worst state, a folder each."""
