"""PSS/E RAW files."""

from nkstudy.network.readers.psse.reader import read

__all__ = ["read"]
