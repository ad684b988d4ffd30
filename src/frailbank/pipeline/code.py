"""A hash of the code behind a step, which Snakemake would not otherwise notice changing."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from frailbank.bundle import bundled

PACKAGE = Path(__file__).resolve().parents[1]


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


def _source(module: str) -> Path:
    return PACKAGE.parent / f"{module.replace('.', '/')}.py"


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """The hash of a module with the data files that it names, and the modules that it imports."""
    path = _source(module)
    source = path.read_bytes()
    digest, imported = hashlib.sha256(source), []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            imported += [f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            for data in _data_files(node.value, path.parent):
                digest.update(data.read_bytes())
    ours = [name for name in imported if name.startswith("frailbank.") and _source(name).is_file()]
    return digest.digest(), ours


def _data_files(text: str, folder: Path) -> Iterator[Path]:
    """The shipped resource, or the files beside the module, that a string in its source names."""
    if text.startswith("resources/"):
        path = bundled(text)
    elif (name := text.rpartition("/")[2]) in _data_names(folder):
        path = folder / name
    else:
        return
    yield from (file for file in sorted([path, *path.rglob("*")]) if file.is_file())


@cache
def _data_names(folder: Path) -> set[str]:
    return {
        path.name
        for path in folder.iterdir()
        if path.suffix != ".py" and path.name != "__pycache__" and not any(path.glob("*.py"))
    }
