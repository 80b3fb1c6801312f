"""The files of a model, from a file, an archive or a folder, and pypowsybl's import of them.

Its importers unpack archives without a bound, take in files that lie beside the one named, and look for a
boundary set in the home folder. So they see only one archive that is made here, in memory, of checked files.
"""

import gzip
import io
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import IO, Any, Literal, NamedTuple
from xml.parsers import expat

from nkstudy.errors import Fault, InputError
from nkstudy.study.text import decoded

LIMIT_BYTES = 2 * 2**30
"""On all that is read and unpacked together."""
MOST_FILES = 2000
MOST_NESTED = 2
"""Each profile of a CGMES model is often an archive of its own, inside another."""

SUFFIXES = (".xml", ".xiidm", ".iidm", ".uct", ".ucte", ".zip", ".gz")
ZIP_MARK = b"PK\x03\x04"
GZIP_MARK = b"\x1f\x8b"
WHOLE_MODEL = "A CGMES model is a zip file or a folder with its EQ, SSH and TP files, and its boundary set."

_CHUNK_BYTES = 2**24
_BEGINNING_BYTES = 400


class File(NamedTuple):
    """One unpacked file of a model."""

    format: Literal["cgmes", "xiidm", "uct"]
    name: str
    content: bytes


class _RootFound(Exception):
    """Stops the XML parser at the root element."""


def unpack(path: Path) -> list[File]:
    """One XIIDM or UCTE file, or the files of a CGMES model."""
    files = list(_Unpacker().files(path))
    is_cgmes = {file.format for file in files} == {"cgmes"}
    if len(files) == 1 or is_cgmes:
        return files
    found = f"several models: {', '.join(file.name for file in files[:5])}" if files else "no model"
    raise InputError(Fault(f"this holds {found}", suggestion=f"Give one XIIDM or UCTE file. {WHOLE_MODEL}"))


def load(
    pypowsybl: ModuleType, contents: Mapping[str, bytes], parameters: Mapping[str, str] | None = None
) -> Any:
    """The pypowsybl network of these files, by name."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=0) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    with tempfile.TemporaryDirectory() as empty_folder:
        settings = {"iidm.import.cgmes.boundary-location": empty_folder, **(parameters or {})}
        try:
            return pypowsybl.network.load_from_binary_buffer(buffer, settings)
        except pypowsybl.PyPowsyblError as error:
            raise InputError(Fault(f"pypowsybl cannot read this model: {error}")) from error


def members(folder: Path) -> list[Path]:
    """The files in a folder that may belong to a model."""
    return sorted(file for file in folder.iterdir() if file.is_file() and _is_wanted(file.name))


def _is_wanted(name: str) -> bool:
    return name.lower().endswith(SUFFIXES) and not name.startswith(".")


class _Unpacker:
    """Unpacks archives within the limits. It counts bytes as they come, since an archive may lie."""

    def __init__(self) -> None:
        self._bytes_left = LIMIT_BYTES
        self._files_left = MOST_FILES

    def files(self, path: Path) -> Iterator[File]:
        paths = members(path) if path.is_dir() else [path]
        for file in paths:
            with file.open("rb") as stream:
                yield from self._unpacked(file.name, stream, 0)

    def _unpacked(self, name: str, stream: IO[bytes] | gzip.GzipFile, depth: int) -> Iterator[File]:
        try:
            content = self._read(stream)
            if not content.startswith((ZIP_MARK, GZIP_MARK)):
                yield from _identified(name, content)
            elif depth == MOST_NESTED:
                cause = f"{name} is an archive within two others"
                raise InputError(Fault(cause, suggestion="Unpack it first."))
            elif content.startswith(GZIP_MARK):
                inner = gzip.GzipFile(fileobj=io.BytesIO(content))
                yield from self._unpacked(Path(name).stem, inner, depth + 1)
            else:
                yield from self._unzipped(content, depth + 1)
        except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
            advice = "Check that it is whole, and has no password."
            raise InputError(Fault(f"{name} cannot be unpacked: {error}", suggestion=advice)) from error

    def _unzipped(self, content: bytes, depth: int) -> Iterator[File]:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for entry in archive.infolist():
                name = PurePosixPath(entry.filename.replace("\\", "/")).name
                if _is_wanted(name):
                    yield from self._unpacked(name, _opened(archive, entry), depth)

    def _read(self, stream: IO[bytes] | gzip.GzipFile) -> bytes:
        self._files_left -= 1
        if self._files_left < 0:
            raise _too_large(f"{MOST_FILES:,} files")
        chunks = []
        while chunk := stream.read(_CHUNK_BYTES):
            chunks.append(chunk)
            self._bytes_left -= len(chunk)
            if self._bytes_left < 0:
                raise _too_large(f"{LIMIT_BYTES / 2**30:g} GiB")
        return b"".join(chunks)


def _too_large(limit: str) -> InputError:
    advice = "Leave out the profiles DL, GL and DY."
    return InputError(Fault(f"the model unpacks to more than {limit}", suggestion=advice))


def _opened(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> IO[bytes]:
    # Python unpacks the other methods without regard to how much is asked for.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        cause = f"{entry.filename} is packed by another method than deflate"
        raise InputError(Fault(cause, suggestion="Unpack the archive, and give the folder."))
    return archive.open(entry)


def _identified(name: str, content: bytes) -> Iterator[File]:
    """The file with its format, or nothing if it is XML of another kind."""
    if decoded(content[:_BEGINNING_BYTES]).lstrip().startswith("##"):
        yield File("uct", name, decoded(content).lstrip().encode())
        return
    if _is_saved_in_another_encoding(content):
        content = re.sub(r"^<\?xml[^>]*>", "", decoded(content)).encode()
    root = _root_of(name, content)
    if root.endswith(" RDF"):
        yield File("cgmes", name, content)
    elif "/iidm/" in root and root.endswith(" network"):
        yield File("xiidm", name, content)


def _is_saved_in_another_encoding(content: bytes) -> bool:
    """Whether XML is in UTF-16 or a Windows code page. An editor leaves the declared encoding as it was."""
    if b"\0" in content[:4]:
        return True
    declares_another = re.match(rb"""<\?xml[^>]*encoding=["'](?!utf-8)""", content, re.IGNORECASE)
    if declares_another or content.isascii():
        return False
    try:
        content.decode()
    except UnicodeDecodeError:
        return True
    return False


def _root_of(name: str, content: bytes) -> str:
    """The root element's namespace and name. A DOCTYPE is refused: its entities could name other files."""
    parser = expat.ParserCreate(namespace_separator=" ")
    roots = []

    def start(tag: str, _: object) -> None:
        roots.append(tag)
        raise _RootFound

    def refuse(*_: object) -> None:
        cause = f"{name} declares a DOCTYPE, which could make a reader fetch other files"
        raise InputError(Fault(cause, line=parser.CurrentLineNumber, suggestion="Remove the declaration."))

    parser.StartElementHandler = start
    parser.StartDoctypeDeclHandler = refuse
    try:
        with suppress(_RootFound):
            parser.Parse(content, True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise InputError(Fault(f"{name} is neither XML nor UCTE: {error}")) from error
    return roots[0]
