"""The aggregates of one analysis, as they pass from the stages that compute them to the report."""

import io
import zipfile
from collections.abc import Collection, Iterable
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import polars as pl
from pydantic import TypeAdapter

from frailbank.audit import Audit
from frailbank.files.atomic import atomic_path


@dataclass
class Aggregates:
    """Tidy tables by name, with their audit. Counts are still unmasked here."""

    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    audit: Audit = field(default_factory=Audit)

    @classmethod
    def merge(cls, parts: Iterable["Aggregates"]) -> Self:
        """Join the parts in order, stacking the tables that share a name."""
        merged = cls()
        for part in parts:
            for name, table in part.tables.items():
                earlier = [merged.tables[name]] if name in merged.tables else []
                merged.tables[name] = pl.concat([*earlier, table], how="diagonal_relaxed")
            merged.audit.extend(part.audit)
        return merged

    def of_transitions(self, transitions: Collection[str]) -> Self:
        """Return the tables without the rows of any other transition."""
        tables, audit = dict(self.tables), deepcopy(self.audit)
        is_kept = pl.col("transition").cast(pl.String).is_in(list(transitions)).fill_null(True)
        for name, table in self.tables.items():
            if "transition" in table.columns:
                tables[name] = table.filter(is_kept)
                audit.seek(name, *table.filter(~is_kept)["transition"].unique().sort())
        return type(self)(tables, audit)

    def write(self, path: Path) -> None:
        # A bare ZipInfo has a fixed date, so equal aggregates make equal files.
        with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as archive:
            audit = TypeAdapter(Audit).dump_json(self.audit)
            archive.writestr(zipfile.ZipInfo("audit.json"), audit)
            for name, table in self.tables.items():
                buffer = io.BytesIO()
                table.rechunk().write_parquet(buffer)
                archive.writestr(zipfile.ZipInfo(f"{name}.parquet"), buffer.getvalue())

    @classmethod
    def read(cls, path: Path) -> Self:
        with zipfile.ZipFile(path) as archive:
            tables = {
                name.removesuffix(".parquet"): pl.read_parquet(archive.read(name))
                for name in archive.namelist()
                if name.endswith(".parquet")
            }
            return cls(tables, TypeAdapter(Audit).validate_json(archive.read("audit.json")))
