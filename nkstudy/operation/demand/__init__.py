"""The worst demand of one outage."""
