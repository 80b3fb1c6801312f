"""One outage: its LP, its worst demand, and why it sheds."""
