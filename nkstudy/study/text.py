"""The one place that turns a user's file into text, however it was saved."""

import codecs
from pathlib import Path

from nkstudy.errors import Fault, InputError, did_you_mean

# UTF-32 comes first, because its little-endian mark starts like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_ESCAPED_AS_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(0x80, 0x100)
}
_DOS_END_OF_FILE = "\x1a"
_SAMPLE_BYTES = 4096


def read_text(path: str | Path, limit_bytes: int) -> str:
    """The file's text, with no byte-order mark and with `\\n` for every line end."""
    text = _decode(_read_bytes(Path(path), limit_bytes))
    if text is None or "\0" in text:
        suggestion = "Check that this is the right file, and save it as plain text in UTF-8."
        raise InputError(Fault("this is not a text file", str(path), suggestion=suggestion))
    return _tidied(text)


def decoded(content: bytes) -> str:
    """The text of these bytes as `read_text` gives it, or an empty string if they are not text."""
    return _tidied(_decode(content) or "")


def _tidied(text: str) -> str:
    text = text.replace("\ufeff", "").rstrip(_DOS_END_OF_FILE)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def similar_files(path: Path) -> str | None:
    """A suggestion for a path that does not exist."""
    try:
        return did_you_mean(path.name, (other.name for other in path.parent.iterdir()))
    except (OSError, ValueError):
        return None


def _read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit_bytes + 1)
    except FileNotFoundError:
        suggestion = similar_files(path) or "Check the path."
        raise InputError(Fault("there is no such file", str(path), suggestion=suggestion)) from None
    except OSError as error:
        cause = "this is a folder, not a file" if path.is_dir() else f"cannot be read: {error.strerror}"
        raise InputError(Fault(cause, str(path))) from None
    if len(content) > limit_bytes:
        cause = f"the file is larger than the limit of {limit_bytes:,} bytes"
        raise InputError(Fault(cause, str(path), suggestion="Check that this is the right file."))
    return content


def _decode(content: bytes) -> str | None:
    """The text in whichever encoding it has, or None if it is broken UTF-16 or UTF-32."""
    if encoding := _wide_encoding(content):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            return None
    # Bytes that are not UTF-8 are taken as Windows-1252. That can garble a name, but never a digit.
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("utf-8", errors="surrogateescape").translate(_ESCAPED_AS_WINDOWS_1252)


def _wide_encoding(content: bytes) -> str | None:
    """The form of UTF-16 or UTF-32 that the content is in, if any."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero that accompanies each ASCII character.
    sample = content[:_SAMPLE_BYTES]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    fewer, more = sorted([even_zeros, odd_zeros])
    are_common = more > len(sample) / 8
    are_on_one_side = fewer < more / 8
    if are_common and are_on_one_side:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None
