"""MATPOWER case files."""

from nkstudy.network.readers.matpower.reader import read

__all__ = ["read"]
