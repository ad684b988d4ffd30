"""From a file's bytes to UTF-8: compression, encodings, line ends and the kind of file."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Literal

from frailbank.errors import InputError

Format = Literal["text", "parquet", "workbook", "stata"]

_FORMATS: dict[bytes, Format] = {
    b"PAR1": "parquet",
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"<stata_dta>": "stata",
}
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SNIFFED_BYTES = 1 << 20
_NOT_ASCII = re.compile(rb"[\x80-\xff]+")


def file_format(path: Path) -> Format:
    """What the file is by its first bytes, since names often mislead."""
    with _open(path) as file:
        start = file.read(16)
    for magic, found in _FORMATS.items():
        if start.startswith(magic):
            return found
    # Before version 13, a Stata file began with a bare version number.
    return "stata" if path.suffix.lower() == ".dta" else "text"


@contextmanager
def open_bytes(path: Path) -> Iterator[io.BufferedIOBase]:
    """Open a text file as bytes whose lines end in LF: unzipped, and recoded if it is UTF-16.

    Bytes of a Windows code page pass through, for `decode` to settle where they matter.
    """
    try:
        with ExitStack() as stack:
            stream: Any = stack.enter_context(_open(path))
            if stream.peek(2).startswith(b"\x1f\x8b"):
                stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
            yield stack.enter_context(_normalised(stream, path))
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(
            f"{path}: the gzip file is cut short or damaged ({error}). Copy it again."
        ) from None
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path}: the {error.encoding} text is cut short or damaged. Save it again as UTF-8."
        ) from None


def unpacked_size(path: Path) -> int:
    """The bytes of text in a file, counted only as far as a megabyte."""
    with open_bytes(path) as stream:
        return len(stream.read(_SNIFFED_BYTES))


def decode(raw: bytes, path: Path, first_row: int = 1) -> str:
    """Read UTF-8, taking stray bytes for Windows-1252 only where they look like Western accents."""

    def recode(run: re.Match[bytes]) -> bytes:
        try:
            run[0].decode()
        except UnicodeDecodeError:
            if len(run[0]) <= 2:
                return run[0].decode("cp1252", errors="replace").encode()
            row = first_row + raw.count(b"\n", 0, run.start())
            raise InputError(
                f"{path}, row {row}: the bytes {run[0][:12]!r} are in an encoding that is neither "
                "UTF-8 nor Windows-1252. Save the file again as UTF-8."
            ) from None
        return run[0]

    try:
        return raw.decode()
    except UnicodeDecodeError:
        return _NOT_ASCII.sub(recode, raw).decode()


def read_text(path: Path) -> str:
    """The whole of a small text file, with LF for every line end."""
    with open_bytes(path) as stream:
        return decode(re.sub(rb"\r\n?", b"\n", stream.read()), path)


def _open(path: Path) -> io.BufferedReader:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def _normalised(stream: Any, path: Path) -> io.BufferedIOBase:
    start = stream.read(_SNIFFED_BYTES)
    stream.seek(0)
    if encoding := _wide_encoding(start):
        return io.BufferedReader(_Recoded(io.TextIOWrapper(stream, encoding), "utf-8"))
    if b"\0" in start[:8] or start.startswith((b"BZh9", b"\x28\xb5\x2f\xfd", b"\xfd7zXZ", b"%PDF")):
        raise InputError(f"{path}: this is not text. Save it as CSV or TSV, plain or gzipped.")
    if start.startswith(codecs.BOM_UTF8):
        stream.seek(len(codecs.BOM_UTF8))
    if start.count(b"\r") > 2 * start.count(b"\n"):
        # Latin-1 gives back every byte as it was, so only the old Mac line ends change.
        return io.BufferedReader(_Recoded(io.TextIOWrapper(stream, "latin-1"), "latin-1"))
    return stream


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){4}", start):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){4}", start) else None


class _Recoded(io.RawIOBase):
    """The bytes of a text stream in another encoding, a piece at a time."""

    def __init__(self, text: io.TextIOWrapper, encoding: str) -> None:
        self._text, self._encoding, self._ready = text, encoding, io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if size := self._ready.readinto(buffer):
            return size
        self._ready = io.BytesIO(self._text.read(1 << 16).encode(self._encoding))
        return self._ready.readinto(buffer)

    def close(self) -> None:
        self._text.close()
        super().close()
