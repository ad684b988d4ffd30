"""What a table comes packed in: compression, a zip archive, or a folder of parts."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from frailbank import limits
from frailbank.errors import InputError

# A zip archive reports a password, or a method that Python lacks, as a RuntimeError.
_DAMAGE = (EOFError, OSError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_MARKS_OF_A_WORKBOOK = {"[Content_Types].xml", "mimetype"}


@contextmanager
def open_unpacked(path: Path) -> Iterator[io.BufferedIOBase]:
    """A file's bytes, unpacked if it is compressed or is a zip archive of one file."""
    with ExitStack() as stack:
        try:
            file = stack.enter_context(path.open("rb"))
        except OSError as error:
            raise InputError(
                f"{path}: cannot be read ({error.strerror}). Check the path."
            ) from None
        start = file.peek(16)
        found = [packing for magic, packing in _PACKINGS.items() if re.match(magic, start)]
        if not found or is_zipped_workbook(path):
            yield file
            return
        kind, unpack = found[0]
        try:
            yield stack.enter_context(unpack(file))
        except _DAMAGE as error:
            raise InputError(
                f"{path}: the {kind} file is cut short or damaged ({error}). Copy it again."
            ) from None


def is_zipped_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return not _MARKS_OF_A_WORKBOOK.isdisjoint(archive.namelist())
    except _DAMAGE:
        return False


def require_modest(archive: zipfile.ZipFile) -> None:
    """For archives that are unzipped into memory."""
    gained = sum(member.file_size - member.compress_size for member in archive.infolist())
    limits.UNZIPPED_MB.check(gained / limits.MB, archive.filename)


def parts_of(folder: Path) -> list[Path]:
    """The files that hold a table's rows, without the markers and checksums that Spark adds."""
    if (folder / "_temporary").exists():
        raise InputError(f"{folder}: the job that wrote it did not finish. Export it again.")
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith(("_", ".")))
    for path in entries:
        # The columns by which a table was partitioned are in its folders' names alone.
        if path.is_dir() or not is_part(path):
            raise InputError(
                f"{folder}: a folder is read only if it holds the parts of one table, named like "
                f"part-00000, and this has {path.name}. Name the files, or export without "
                "partitioning by a column."
            )
    if filled := [path for path in entries if path.stat().st_size]:
        return filled
    raise InputError(f"{folder}: the folder holds no table. Export it again.")


def is_part(path: Path) -> bool:
    """As Spark, Arrow and Dask name them. Any one of them may have no rows."""
    return bool(re.match(r"part[-.]\d", path.name))


def _only_member(file: io.BufferedReader) -> Any:
    archive = zipfile.ZipFile(file)
    # A Mac adds a hidden file for each that it zips.
    names = [name for name in archive.namelist() if not re.search(r"(^|/)(\.[^/]*)?$", name)]
    if len(names) != 1:
        raise InputError(
            f"{file.name}: the zip archive holds {len(names):,} files. Unzip it, and name the one "
            "that is meant."
        )
    return archive.open(names[0])


def _zstandard(file: io.BufferedReader) -> Any:
    import pyarrow

    return io.BufferedReader(pyarrow.CompressedInputStream(file, "zstd"))


_PACKINGS: dict[bytes, tuple[str, Callable[[Any], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d1AY": ("bzip2", bz2.open),
    rb"\xfd7zXZ": ("xz", lzma.open),
    rb"\x28\xb5\x2f\xfd": ("zstd", _zstandard),
    rb"PK\x03\x04": ("zip", _only_member),
}
