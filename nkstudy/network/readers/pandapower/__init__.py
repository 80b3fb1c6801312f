"""pandapower nets."""

from nkstudy.network.readers.pandapower.reader import read

__all__ = ["read"]
