"""PyPSA networks."""

from nkstudy.network.readers.pypsa.reader import read

__all__ = ["read"]
