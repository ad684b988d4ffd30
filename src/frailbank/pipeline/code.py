"""A hash of the code behind a step, which Snakemake would not otherwise notice changing."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from frailbank.bundle import bundled

PACKAGE = Path(__file__).resolve().parents[1]
# Every run and every cluster job reads the whole package, for which `ast` would take a second.
_IMPORT = re.compile(r"^ *from (frailbank[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_RESOURCE = re.compile(r'"resources/([^"]+)"')


@cache
def code_hash(step: str) -> str:
    """Depends on content alone, so that moving or reinstalling the package changes nothing."""
    digest = hashlib.sha256()
    for module in sorted(modules_behind(f"frailbank.pipeline.steps.{step}")):
        digest.update(_read(module)[0])
    return digest.hexdigest()[:16]


def modules_behind(module: str) -> set[str]:
    """`module` and each of ours that it imports, at any depth and at any place in the file."""
    found, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += _read(name)[1]
    return found


def data_files(module: str) -> Iterator[Path]:
    """The shipped resources, and the files beside `module`, that its source names."""
    path = _source(module)
    text = path.read_text(encoding="utf-8")
    for name in _RESOURCE.findall(text):
        yield from sorted(bundled("resources").glob(re.sub("{.*?}", "*", name)))
    for data in _data_in(path.parent):
        if f'{data.name}"' in text:
            yield from (file for file in sorted([data, *data.rglob("*")]) if file.is_file())


def _source(module: str) -> Path:
    stem = PACKAGE.parent / module.replace(".", "/")
    return stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """The hash of a module with its data files, and the modules that it imports."""
    source = _source(module).read_bytes()
    digest = hashlib.sha256(source)
    for data in data_files(module):
        digest.update(data.read_bytes())
    imported = []
    for parent, names in _IMPORT.findall(source.decode()):
        imported += [parent, *(f"{parent}.{name}" for name in re.findall(r"\b[a-z]\w*", names))]
    # The top of the package leads to everything, but only on demand.
    ours = [name for name in imported if name != "frailbank" and _source(name).is_file()]
    return digest.digest(), ours


@cache
def _data_in(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.iterdir()
        if path.suffix != ".py"
        and path.name not in ("__pycache__", "bundled")
        and not any(path.glob("*.py"))
    )
