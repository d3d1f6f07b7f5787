"""Reads text files as people save them."""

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
_WHOLE_BYTES = 2**22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file")
        if path.stat().st_size > limits.FILE_BYTES:
            raise InputError(f"{path} is larger than the limit of {limits.FILE_BYTES // 2**20} MiB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def read_text(path: Path) -> str:
    """The text with Unix line ends. Bytes that are neither marked nor valid UTF-8 are taken as Latin-1."""
    return _decode(read_bytes(path), path)


def read_lines(path: Path) -> Iterator[str]:
    """The lines of a file that may be compressed. A long one is streamed, as UTF-8."""
    try:
        with (
            COMPRESSIONS[path.suffix](path)
            if path.suffix in COMPRESSIONS
            else path.open("rb") as stream
        ):
            data = stream.read(_WHOLE_BYTES)
            if len(data) < _WHOLE_BYTES or b"\0" in data[:4]:
                yield from _decode(data + stream.read(limits.FILE_BYTES), path).split("\n")
                return
            stream.seek(0)
            yield from (line.decode("utf-8-sig", "replace").rstrip("\r\n") for line in stream)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise InputError(
            f"cannot read {path}: {getattr(error, 'strerror', None) or error}"
        ) from error


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", data, re.IGNORECASE)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        try:
            if encoding:
                raise
            text = data.decode(declared[1].decode() if declared else "latin-1")
        except (UnicodeDecodeError, LookupError):
            raise InputError(f"{path} is not valid text: {error}") from error
    return (
        text.lstrip("\ufeff")
        .rstrip("\x1a")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
        .replace("\xa0", " ")
    )
