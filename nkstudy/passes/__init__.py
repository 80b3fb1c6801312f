"""Going through all outages: covering and enumeration."""
