"""Read a user's map from ICD-10 codes to phecodes, as PheWAS, PheTK and phecodeX publish them."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import polars as pl

from frailbank.cohort.systems import SYSTEMS, system_called
from frailbank.errors import InputError
from frailbank.files.tables import Table, read_table
from frailbank.scans.icd10 import Sex, chapter_of, sex_of

_PHECODE = ("phecode", "phecodex", "phewas_code")
_CODE = ("icd10", "icd_10", "icd10cm", "icd10_code", "icd", "icd_code", "code")
_SYSTEM = ("vocabulary_id", "vocabulary", "flag")
_LABEL = ("phecode_string", "phecode_str", "phecodestring", "phenotype", "description")
_CATEGORY = ("category", "phecode_category", "phecodecategory", "group")
_SEXES: dict[str, Sex] = {"female": "female", "f": "female", "male": "male", "m": "male"}


class Phecode(NamedTuple):
    label: str
    category: str
    sex: Sex | None


@dataclass(frozen=True)
class PhecodeMap:
    """The phecodes of each ICD-10 code, which has no dot, and what is known of each phecode."""

    of_code: dict[str, set[str]]
    phecodes: dict[str, Phecode]

    def phecodes_of(self, code: str) -> set[str]:
        """Return the phecodes of a record's code, or else those of its nearest listed parent."""
        parents = (code[:length] for length in range(len(code), 2, -1))
        return next((self.of_code[one] for one in parents if one in self.of_code), set())


def read_phecode_map(path: Path, labels: Path | None = None) -> PhecodeMap:
    """Read the map's ICD-10 rows. Labels, categories and sexes may be in either file."""
    table = read_table(path, [_PHECODE, _CODE])
    if system := table.find(*_SYSTEM):
        names = table.text(system).drop_nulls().unique()
        icd10 = [name for name in names if name == "10" or system_called(name) is SYSTEMS["icd10"]]
        table = table.filter(table.text(system).is_in(icd10).fill_null(False))
    codes = _text(table, _CODE).str.to_uppercase().str.replace_all(r"[.*\x{2020}]", "")
    pairs = pl.DataFrame({"code": codes, "phecode": _text(table, _PHECODE)}).drop_nulls()
    is_icd10 = pairs["code"].str.contains(r"^[A-Z]\d[0-9A-Z]+$")
    if 2 * is_icd10.sum() <= len(pairs):
        raise InputError(
            f"{path}: this is not a map of ICD-10 codes, which UK Biobank's records use. Give the "
            "map for the WHO's ICD-10."
        )
    of_code, of_phecode = defaultdict(set), defaultdict(list)
    for code, phecode in pairs.filter(is_icd10).iter_rows():
        of_code[code.removesuffix("X")].add(phecode)
        of_phecode[phecode].append(code)

    described = _descriptions(table)
    if labels:
        listed = _descriptions(read_table(labels, [_PHECODE, _LABEL]))
        if listed.keys().isdisjoint(map(_key, of_phecode)):
            raise InputError(
                f"{labels}: it has none of the phecodes of {path}. Give the map and the labels of "
                "one version of the phecodes."
            )
        for key, row in listed.items():
            described[key] = described.get(key, {}) | row
    phecodes = {}
    for name in sorted(of_phecode, key=_key):
        row, own = described.get(_key(name), {}), of_phecode[name]
        sex = _SEXES.get(row["sex"].lower()) if "sex" in row else sex_of(own)
        category = row.get("category") or chapter_of(sorted(own)[len(own) // 2])
        phecodes[name] = Phecode(row.get("label", name), category, sex)
    return PhecodeMap(dict(of_code), phecodes)


def _descriptions(table: Table) -> dict[tuple[float, str], dict[str, str]]:
    columns = {"label": _LABEL, "category": _CATEGORY, "sex": ("sex",)}
    rows = pl.DataFrame({key: _text(table, names) for key, names in columns.items()})
    return {
        _key(name): {key: text for key, text in row.items() if text}
        for name, row in zip(_text(table, _PHECODE), rows.iter_rows(named=True), strict=True)
        if name
    }


def _text(table: Table, names: tuple[str, ...]) -> pl.Series:
    column = table.find(*names)
    return (
        table.text(column) if column else pl.repeat(None, len(table), dtype=pl.String, eager=True)
    )


def _key(phecode: str) -> tuple[float, str]:
    """Return what identifies and orders a phecode, even if a program has made 8.0 of 008."""
    return (float(phecode), "") if re.fullmatch(r"\d+(\.\d*)?", phecode) else (0.0, phecode)
