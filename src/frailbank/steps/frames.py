"""Tables of participants as they pass between steps."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import polars as pl
from pydantic import PlainValidator

from frailbank.audit import Audit
from frailbank.cohort.fields import Fields
from frailbank.files.atomic import atomic_path
from frailbank.records.catalogue import Slot


def read_frame(path: Path) -> pl.DataFrame:
    # In one piece, so that sums do not depend on how many threads read the file.
    return pl.read_parquet(path, glob=False).rechunk()


def write_frame(table: pl.DataFrame, path: Path) -> None:
    with atomic_path(path) as partial, partial.open("wb") as file:
        table.rechunk().write_parquet(file, compression="lz4", row_group_size=len(table) or 1)


def answers(
    records: list[Path], fields: pl.DataFrame | None, slots: Iterable[Slot]
) -> pl.DataFrame:
    """id and these slots, of which ingest has read some and the rule `fields` the rest."""
    from frailbank.records.tidy import Records

    tidy = Records.read(records[0].parent, ("answers",))
    found = tidy.answers
    if fields is not None:
        found = found.join(fields, on="id", how="left", maintain_order="left")
    for slot in slots:
        if slot.name not in found.columns:
            Fields({slot.field: "a variable or the E-score"}, {}).check((), Audit(), tidy.faults)
    return found


# A step's argument that its rule gives as a path.
Frame = Annotated[pl.DataFrame, PlainValidator(read_frame)]
