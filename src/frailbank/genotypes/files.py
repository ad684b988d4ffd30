"""Which format a genotype file is in, and which files go with it."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from frailbank.errors import InputError

Format = Literal["bgen", "pgen", "bed", "vcf", "raw"]

_PLINK_MAGIC = b"\x6c\x1b"
_GZIP_MAGIC = b"\x1f\x8b"
_BY_SUFFIX: dict[str, Format] = {".bgen": "bgen", ".pgen": "pgen", ".bed": "bed"}
_COMPANION_OF = {
    ".bgi": ".bgen",
    ".sample": ".bgen",
    ".pvar": ".pgen",
    ".psam": ".pgen",
    ".bim": ".bed",
    ".fam": ".bed",
}


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == _GZIP_MAGIC


@contextmanager
def open_unzipped(path: Path) -> Iterator[io.BufferedIOBase]:
    try:
        with gzip.open(path) if is_gzipped(path) else path.open("rb") as file:
            yield file
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Check the path and file.") from None


def detect_format(path: Path) -> Format:
    """The format, from the first bytes of the file."""
    with open_unzipped(path) as file:
        head = file.read(64)
    # Old BGEN files have zeros in place of the magic number.
    if head[16:20] == b"bgen" or (head[16:20] == bytes(4) and path.suffix == ".bgen"):
        return "bgen"
    if head.startswith(_PLINK_MAGIC):
        return "bed" if head[2:3] in (b"\x00", b"\x01") and path.suffix != ".pgen" else "pgen"
    if head.startswith((b"##fileformat=VCF", b"BCF\x02")):
        return "vcf"
    if re.match(rb'(\xef\xbb\xbf)?"?(#?FID"?[\t ,]"?|#)?IID\b', head) and path.suffix != ".psam":
        return "raw"
    if main := _COMPANION_OF.get(path.suffix):
        raise InputError(f"{path}: this file holds no genotypes. Give the {main} file beside it.")
    raise InputError(
        f"{path}: not a BGEN, PLINK 2 .pgen, PLINK 1 .bed, VCF or PLINK .raw file "
        f"({f'it starts with {head[:12]!r}' if head else 'it is empty'}). "
        "Copy it again, or convert it with `plink2 --make-pgen`."
    )


def bgen_index(path: Path) -> Path:
    return path.with_name(f"{path.name}.bgi")


def bgen_samples(path: Path) -> Path:
    return path.with_suffix(".sample")


def plink_tables(path: Path, kind: Format) -> tuple[Path, Path]:
    """The variant table and the sample table of a .pgen or .bed file."""
    if kind == "bed":
        return path.with_suffix(".bim"), path.with_suffix(".fam")
    plain, packed = path.with_suffix(".pvar"), path.with_suffix(".pvar.zst")
    return packed if packed.exists() and not plain.exists() else plain, path.with_suffix(".psam")


def vcf_index(path: Path) -> Path | None:
    # In the order in which htslib looks for them.
    indexes = (path.with_name(path.name + suffix) for suffix in (".csi", ".tbi"))
    return next((index for index in indexes if index.exists()), None)


def companions(path: Path) -> list[Path]:
    """The files that are read along with `path`.

    Those that its format needs are listed whether or not they exist. A VCF's index is optional,
    and so is the .sample of a BGEN file that is already there: these are listed only if present.
    """
    try:
        kind = detect_format(path)
    except InputError:
        kind = _BY_SUFFIX.get(path.suffix, "raw")
    if kind == "bgen":
        samples = bgen_samples(path)
        return [bgen_index(path), *([samples] if samples.exists() or not path.exists() else [])]
    if kind in ("pgen", "bed"):
        return list(plink_tables(path, kind))
    index = vcf_index(path) if kind == "vcf" else None
    return [index] if index else []
