"""What people read: the terminal, exports and the report."""
