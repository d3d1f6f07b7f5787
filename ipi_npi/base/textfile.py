"""Reads text files as people save them: in any common encoding, and with any line ends."""

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from io import BufferedIOBase
from pathlib import Path

from ipi_npi.base import limits
from ipi_npi.base.errors import InputError

COMPRESSIONS: dict[str, Callable[[Path], BufferedIOBase]] = {
    ".gz": gzip.GzipFile,
    ".bz2": bz2.BZ2File,
    ".xz": lzma.LZMAFile,
}
_MEBIBYTE = 2**20
_STREAM_FROM_BYTES = 4 * _MEBIBYTE
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# The encoding in a first line such as <?xml version="1.0" encoding="cp1252"?>, unless it is a UTF.
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", re.IGNORECASE)
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"
_NO_BREAK_SPACE = "\xa0"


def read_bytes(path: Path) -> bytes:
    """Return a file's content, or raise an InputError if it is unreadable or too large."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file")
        if path.stat().st_size > limits.FILE_BYTES:
            mebibytes = limits.FILE_BYTES // _MEBIBYTE
            raise InputError(f"{path} is larger than the limit of {mebibytes} MiB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def read_text(path: Path) -> str:
    """Return a file's text, with Unix line ends.

    A file that names no encoding and is not valid UTF-8 is taken for Latin-1.
    """
    return _decode(read_bytes(path), path)


def read_lines(path: Path) -> Iterator[str]:
    """Yield the lines of a file that may be compressed, without their ends.

    A short file is decoded as by `read_text`. A long one is streamed, as UTF-8.
    """
    try:
        with _open(path) as stream:
            head = stream.read(_STREAM_FROM_BYTES)
            is_short = len(head) < _STREAM_FROM_BYTES
            is_wide = b"\0" in head[:4]  # UTF-16 or UTF-32, whose bytes do not split into lines
            if is_short or is_wide:
                data = head + stream.read(limits.FILE_BYTES)
                yield from _decode(data, path).split("\n")
                return
            stream.seek(0)
            for line in stream:
                yield line.decode("utf-8-sig", "replace").rstrip("\r\n")
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {reason}") from error


def _open(path: Path) -> BufferedIOBase:
    if path.suffix in COMPRESSIONS:
        return COMPRESSIONS[path.suffix](path)
    return path.open("rb")


def _decode(data: bytes, path: Path) -> str:
    evident = _evident_encoding(data)
    try:
        text = data.decode(evident or "utf-8")
    except UnicodeDecodeError as error:
        refusal = InputError(f"{path} is not valid text: {error}")
        if evident:
            raise refusal from error
        try:
            text = data.decode(_older_encoding(data))
        except (UnicodeDecodeError, LookupError):
            raise refusal from error
    text = text.lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace(_NO_BREAK_SPACE, " ")


def _evident_encoding(data: bytes) -> str | None:
    """Return the encoding that the first bytes give away, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16, one of the two bytes of a plain letter is zero.
    if data[:1] == b"\0":
        return "utf-16-be"
    if data[1:2] == b"\0":
        return "utf-16-le"
    return None


def _older_encoding(data: bytes) -> str:
    """Return the encoding to try for a file that is not UTF-8."""
    declared = _XML_ENCODING.match(data)
    return declared.group(1).decode() if declared else "latin-1"
