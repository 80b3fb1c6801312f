"""One reader a format, behind `read_network`."""

from pathlib import Path

from nkstudy.network.network import Network
from nkstudy.network.readers.options import ReadOptions

__all__ = ["ReadOptions", "read_network"]


def read_network(source: Path | object, options: ReadOptions) -> Network:
    """Read a file, a PyPSA CSV folder, or a pandapower or PyPSA network in memory."""
    raise NotImplementedError
