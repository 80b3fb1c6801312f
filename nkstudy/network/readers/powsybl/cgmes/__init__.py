"""A CGMES model: pypowsybl's import of it, held against the XML itself.

The import passes over a missing file, and over equipment that it does not know or finds incomplete.
"""

from collections.abc import Sequence
from types import ModuleType

from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.powsybl import files
from nkstudy.network.readers.powsybl.cgmes import amendments, boundary, completeness, headers, limits
from nkstudy.network.readers.powsybl.cgmes.documents import Document, parse
from nkstudy.network.readers.powsybl.cgmes.equipment import Equipment
from nkstudy.network.readers.powsybl.tables import EQUIPMENT, Tables

__all__ = ["load"]


def load(pypowsybl: ModuleType, unpacked: Sequence[files.File], draft: Draft) -> Tables:
    """The model's tables, corrected. What was assumed is said in the draft."""
    documents = headers.of_one_hour([parse(file) for file in unpacked], draft)
    equipment = Equipment(documents)
    completeness.check_files(documents, equipment, draft)
    network = files.load(pypowsybl, _contents(documents, equipment), _parameters(documents))
    amendments.open_switches_out_of_service(network, equipment)
    tables = Tables(network)
    if sum(document.is_grid for document in documents) > 1:
        # The import merges the models in an order that changes from run to run.
        for table in (*EQUIPMENT, "buses", "boundary_lines_generation"):
            tables[table] = tables[table].sort_index()
    amendments.amend(tables, equipment, draft)
    at_boundary = boundary.read_exchanges(tables, equipment, draft)
    limits.add_permanent_limits(tables, equipment)
    completeness.check_import(tables, equipment, at_boundary, draft)
    return tables


def _contents(documents: Sequence[Document], equipment: Equipment) -> dict[str, bytes]:
    """The files to import, named for their profiles: the import tells a boundary file by its name."""
    contents = {}
    for number, document in enumerate(documents):
        profile = min(document.profiles, default="other")
        if profile == "EQ" and document.is_boundary:
            profile = "EQ_BD"
        contents[f"{number}_{profile}_.xml"] = amendments.with_stand_ins(document.content, equipment)
    return contents


def _parameters(documents: Sequence[Document]) -> dict[str, str]:
    """The import's settings. It reads each authority apart, which needs one whole network from each."""
    authorities = {document.authority for document in documents if document.is_grid}
    if len(authorities) < len(headers.of_profile(documents, "EQ")):
        return {"iidm.import.cgmes.cgm-with-subnetworks": "false"}
    return {}
