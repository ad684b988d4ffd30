"""Tables of participants as they pass between steps."""

from pathlib import Path
from typing import Annotated

import polars as pl
from pydantic import PlainValidator

from frailbank.files.atomic import atomic_path


def read_frame(path: Path) -> pl.DataFrame:
    # In one piece, so that sums do not depend on how many threads read the file.
    return pl.read_parquet(path, glob=False).rechunk()


def write_frame(table: pl.DataFrame, path: Path) -> None:
    with atomic_path(path) as partial, partial.open("wb") as file:
        table.rechunk().write_parquet(file)


# A step's argument that its rule gives as a path.
Frame = Annotated[pl.DataFrame, PlainValidator(read_frame)]
