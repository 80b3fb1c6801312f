"""CGMES, XIIDM and UCTE models, through pypowsybl."""

from nkstudy.network.readers.powsybl.reader import read

__all__ = ["read"]
