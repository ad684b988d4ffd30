"""How an analysis inherits its settings from the one that it `extends`."""

from typing import Any

from frailbank.caveats.config import EMPTY_ENTRY
from frailbank.cohort.doubts import inherited_lists
from frailbank.cohort.systems import SYSTEMS
from frailbank.config.analyses import find_phenotype
from frailbank.covariates.variables import SOURCES
from frailbank.errors import InputError
from frailbank.files.yaml import read_yaml


def lineage(name: str, blocks: dict[str, dict[str, Any]]) -> list[str]:
    """Return `name` after the analyses that it inherits from, starting with the most distant."""
    names = [name]
    while (parent := blocks[names[0]].get("extends")) is not None:
        if str(parent) not in blocks:
            raise InputError(
                f"extends: there is no analysis {parent!r}; the analyses are {', '.join(blocks)}"
            )
        if str(parent) in names:
            raise InputError(f"extends: {parent!r} inherits from itself; remove one `extends`")
        names.insert(0, str(parent))
    return names


def inherit(blocks: list[dict[str, Any]]) -> dict[str, Any]:
    """Merge the blocks of a lineage. Naming a phenotype's file starts that phenotype afresh."""
    merged: dict[str, Any] = {}
    for block in blocks:
        if isinstance(block.get("phenotype"), str):
            block = block | {"phenotype": {"file": block["phenotype"]}}
        if isinstance(block.get("phenotype"), dict) and "file" in block["phenotype"]:
            merged.pop("phenotype", None)
        block = _with_empty_adjustments(block, merged)
        variables = _inherit_variables(merged.get("variables"), block.get("variables"))
        merged = merge(merged, block) | variables
    return merged


def _with_empty_adjustments(block: dict[str, Any], inherited: dict[str, Any]) -> dict[str, Any]:
    """Read a bare `Crude:` as an adjustment for nothing, unless it removes an inherited one."""

    def adjustments(analysis: dict[str, Any]) -> dict[str, Any]:
        exposures = analysis.get("exposures")
        found = exposures.get("adjust") if isinstance(exposures, dict) else None
        return found if isinstance(found, dict) else {}

    bare = [name for name, names in adjustments(block).items() if names is None]
    empty: dict[str, Any] = {name: [] for name in bare if name not in adjustments(inherited)}
    return merge(block, {"exposures": {"adjust": empty}}) if empty else block


def _inherit_variables(base: Any, changes: Any) -> dict[str, Any]:
    """Merge two `variables` blocks.

    A variable that names a source replaces the inherited one. Otherwise each of its keys replaces
    the inherited key whole, since the order of levels matters.
    """
    if not isinstance(base, dict) or not isinstance(changes, dict):
        return {}
    merged = dict(base)
    for name, block in changes.items():
        is_amended = isinstance(block, dict) and block.keys().isdisjoint(SOURCES)
        merged[name] = (
            base[name] | block if is_amended and isinstance(base.get(name), dict) else block
        )
    return {"variables": merged}


def lists_left_over(blocks: list[dict[str, Any]]) -> list[str]:
    """Return a warning if a lineage replaces some of a phenotype's code lists but keeps others."""
    keys: dict[str, Any] = {}
    warnings: list[str] = []
    for block in blocks:
        changes = inherit([block]).get("phenotype") or {}
        if "file" in changes:
            keys, warnings = read_yaml(find_phenotype(str(changes["file"]))), []
        if any(key in SYSTEMS for key in changes):
            warnings = inherited_lists(keys, changes)
        keys |= changes
    return warnings


def empty_entries(blocks: list[dict[str, Any]]) -> list[str]:
    """Return a warning for each empty variable or condition that removes no inherited one."""
    warnings = []
    for key in ("variables", "include"):
        seen = set()
        for entries in (block[key] for block in blocks if isinstance(block.get(key), dict)):
            empty = [name for name, entry in entries.items() if entry is None and name not in seen]
            warnings += [EMPTY_ENTRY.format(key=key, name=name) for name in empty]
            seen.update(entries)
    return warnings


def merge(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Return `base` with `changes`. Blocks merge key by key, and other values are replaced."""
    merged = dict(base)
    for key, value in changes.items():
        both_blocks = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = merge(base[key], value) if both_blocks else value
    return merged
