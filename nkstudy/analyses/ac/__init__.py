"""One state under AC power flow. Its least shed is a local optimum, and proves nothing."""
