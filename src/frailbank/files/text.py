"""From a file's bytes to UTF-8: encodings, line ends and the kind of file."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from frailbank import limits
from frailbank.errors import InputError
from frailbank.files.packing import is_zipped_workbook, open_unpacked

Format = Literal["text", "parquet", "workbook", "stata", "parts"]

_FORMATS: dict[bytes, Format] = {
    b"PAR1": "parquet",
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
    if path.is_dir():
        return "parts"
    with open_unpacked(path), path.open("rb") as file:
        start = file.read(16)
    if is_zipped_workbook(path):
        return "workbook"
    for magic, found in _FORMATS.items():
        if start.startswith(magic):
            return found
    # Before version 13, a Stata file began with a bare version number.
    return "stata" if path.suffix.lower() == ".dta" else "text"


@contextmanager
def open_bytes(path: Path) -> Iterator[io.BufferedIOBase]:
    """Open a text file as bytes whose lines end in LF: unpacked, and recoded if it is UTF-16.

    Bytes of a Windows code page pass through, for `decode` to settle where they matter.
    """
    try:
        with open_unpacked(path) as stream:
            start = stream.read(_SNIFFED_BYTES)
        with open_unpacked(path) as stream, _normalised(stream, start, path) as normal:
            yield normal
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


def read_text(path: Path, megabytes: limits.Limit = limits.SMALL_MB) -> str:
    """The whole of a small text file, with LF for every line end."""
    with open_bytes(path) as stream:
        raw = stream.read(megabytes.most * limits.MB + 1)
    megabytes.check(len(raw) / limits.MB, path)
    return decode(raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n"), path)


def squeezed(stream: io.BufferedIOBase) -> io.BufferedIOBase:
    """Columns that were lined up with spaces, with one space between them."""

    def lines() -> bytes:
        text = stream.read(1 << 16) + stream.readline(limits.ROW_MB.most * limits.MB)
        return b"\n".join(b" ".join(line.split()) for line in text.split(b"\n")) or text[:1]

    return io.BufferedReader(_Pieces(lines))


def _normalised(stream: Any, start: bytes, path: Path) -> io.BufferedIOBase:
    if encoding := _wide_encoding(start):
        return _recoded(io.TextIOWrapper(stream, encoding), "utf-8")
    if b"\0" in start[:8] or start.startswith((b"%PDF", b"PK\x03\x04", b"\x1f\x8b", *_FORMATS)):
        raise InputError(
            f"{path}: this is not text. Save it as CSV or TSV or, if it is a workbook, a Parquet "
            "or a Stata file inside an archive, unpack it."
        )
    if start.startswith(codecs.BOM_UTF8):
        stream.read(len(codecs.BOM_UTF8))
    if start.count(b"\r") > 2 * start.count(b"\n"):
        # Latin-1 gives back every byte as it was, so only the old Mac line ends change.
        return _recoded(io.TextIOWrapper(stream, "latin-1"), "latin-1")
    return stream


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){4}", start):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){4}", start) else None


def _recoded(text: io.TextIOWrapper, encoding: str) -> io.BufferedIOBase:
    return io.BufferedReader(_Pieces(lambda: text.read(1 << 16).encode(encoding)))


class _Pieces(io.RawIOBase):
    """The bytes that a function gives, a piece at a time, until it gives none."""

    def __init__(self, piece: Callable[[], bytes]) -> None:
        self._piece, self._ready = piece, io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if size := self._ready.readinto(buffer):
            return size
        self._ready = io.BytesIO(self._piece())
        return self._ready.readinto(buffer)
