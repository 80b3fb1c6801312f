"""A pypowsybl network from a file, an archive or a folder.

Its importers unpack archives without a bound, take in files that lie beside the one named, and look for a
boundary set in the home folder. So they see only one archive that is made here, in memory, of checked files.
"""

import gzip
import io
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import IO, Any
from xml.parsers import expat

from nkstudy.errors import Fault, InputError
from nkstudy.study.text import decoded

LIMIT_BYTES = 2 * 2**30
"""On all that is read and unpacked together."""
MOST_FILES = 2000
MOST_NESTED = 2
"""Each profile of a CGMES model is often an archive of its own, inside another."""

SUFFIXES = (".xml", ".xiidm", ".iidm", ".uct", ".ucte", ".zip", ".gz")
_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
_WHOLE_MODEL = "A CGMES model is a zip file or a folder with its EQ, SSH and TP files, and its boundary set."


class _RootFound(Exception):
    pass


def load(path: Path, pypowsybl: ModuleType) -> Any:
    files = list(_Unpacker().files(path))
    kinds = [kind for kind, _, _ in files]
    if not files or (len(files) > 1 and set(kinds) != {"xml"}):
        found = f"several models: {', '.join(name for _, name, _ in files[:5])}" if files else "no model"
        raise InputError(
            Fault(f"this holds {found}", suggestion=f"Give one XIIDM or UCTE file. {_WHOLE_MODEL}")
        )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=0) as archive:
        for number, (kind, name, content) in enumerate(files):
            # CGMES tells a boundary file by its name.
            archive.writestr(f"{number}_{name}.xml" if kind == "xml" else f"model.{kind}", content)
    with tempfile.TemporaryDirectory() as nowhere:
        try:
            parameters = {"iidm.import.cgmes.boundary-location": nowhere}
            return pypowsybl.network.load_from_binary_buffer(buffer, parameters)
        except pypowsybl.PyPowsyblError as error:
            advice = _WHOLE_MODEL if "xml" in kinds else None
            raise InputError(
                Fault(f"pypowsybl cannot read this model: {error}", suggestion=advice)
            ) from error


def members(folder: Path) -> list[Path]:
    return sorted(file for file in folder.iterdir() if file.is_file() and _is_wanted(file.name))


def _is_wanted(name: str) -> bool:
    return name.lower().endswith(SUFFIXES) and not name.startswith(".")


class _Unpacker:
    """Counts the bytes as they come, since an archive may lie about its sizes."""

    def __init__(self) -> None:
        self._bytes, self._files = LIMIT_BYTES, MOST_FILES

    def files(self, path: Path) -> Iterator[tuple[str, str, bytes]]:
        """Each with its kind and its name."""
        for file in members(path) if path.is_dir() else [path]:
            with file.open("rb") as stream:
                yield from self._unpacked(file.name, stream, 0)

    def _unpacked(
        self, name: str, stream: IO[bytes] | gzip.GzipFile, depth: int
    ) -> Iterator[tuple[str, str, bytes]]:
        try:
            content = self._read(stream)
            if not content.startswith((_ZIP, _GZIP)):
                yield from _identified(name, content)
            elif depth == MOST_NESTED:
                raise InputError(
                    Fault(f"{name} is an archive within two others", suggestion="Unpack it first.")
                )
            elif content.startswith(_GZIP):
                yield from self._unpacked(
                    Path(name).stem, gzip.GzipFile(fileobj=io.BytesIO(content)), depth + 1
                )
            else:
                with zipfile.ZipFile(io.BytesIO(content)) as archive:
                    for entry in archive.infolist():
                        if _is_wanted(inner := PurePosixPath(entry.filename.replace("\\", "/")).name):
                            yield from self._unpacked(inner, _opened(archive, entry), depth + 1)
        except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
            advice = "Check that it is whole, and has no password."
            raise InputError(Fault(f"{name} cannot be unpacked: {error}", suggestion=advice)) from error

    def _read(self, stream: IO[bytes] | gzip.GzipFile) -> bytes:
        chunks, self._files = [], self._files - 1
        while self._bytes >= 0 and (chunk := stream.read(2**24)):
            chunks.append(chunk)
            self._bytes -= len(chunk)
        if self._bytes < 0 or self._files < 0:
            limit = f"{LIMIT_BYTES / 2**30:g} GiB" if self._bytes < 0 else f"{MOST_FILES:,} files"
            raise InputError(
                Fault(
                    f"the model unpacks to more than {limit}",
                    suggestion="Leave out the profiles DL, GL and DY.",
                )
            )
        return b"".join(chunks)


def _opened(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> IO[bytes]:
    # Python unpacks the other methods without regard to how much is asked for.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        cause = f"{entry.filename} is packed by another method than deflate"
        raise InputError(Fault(cause, suggestion="Unpack the archive, and give the folder."))
    return archive.open(entry)


def _identified(name: str, content: bytes) -> Iterator[tuple[str, str, bytes]]:
    """Nothing, for XML of another kind."""
    if decoded(content[:400]).lstrip().startswith("##"):
        yield "uct", name, decoded(content).lstrip().encode()
        return
    if b"\0" in content[:4]:  # An editor that saves as UTF-16 leaves the declared encoding as it was.
        content = re.sub(r"^<\?xml[^>]*>", "", decoded(content)).encode()
    root = _root_of(name, content)
    if root.endswith(" RDF"):
        yield "xml", Path(name).stem, content
    elif "/iidm/" in root and root.endswith(" network"):
        yield "xiidm", name, content


def _root_of(name: str, content: bytes) -> str:
    """Its namespace and name. A document type is refused: its entities could name other files."""
    parser, roots = expat.ParserCreate(namespace_separator=" "), []

    def start(tag: str, _: object) -> None:
        roots.append(tag)
        raise _RootFound

    def refuse(*_: object) -> None:
        cause = f"{name} declares a DOCTYPE, which could make a reader fetch other files"
        raise InputError(Fault(cause, line=parser.CurrentLineNumber, suggestion="Remove the declaration."))

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse
    try:
        with suppress(_RootFound):
            parser.Parse(content, True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise InputError(Fault(f"{name} is neither XML nor UCTE: {error}")) from error
    return roots[0]
