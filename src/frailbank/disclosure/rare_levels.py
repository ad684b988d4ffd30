"""Keep the names of rare levels back, since one such as a postcode may be a person's alone."""

import re
from dataclasses import dataclass
from typing import Self

import polars as pl

RARE_LEVELS = "(rare levels)"
DESCRIPTIONS = (
    "characteristics",
    "overall_characteristics",
    "exposure_characteristics",
    "incomplete_characteristics",
)
_ROW_KEYS = ("stratum", "exposure", "group", "variable", "level")
# The columns that hold a level, each with the columns that may hold its variable.
_LEVEL_COLUMNS = {"level": ("variable", "exposure"), "group": ("by", "exposure")}


@dataclass(frozen=True)
class RareLevels:
    """By variable, the levels that only a few people have, where there are several such levels."""

    levels: dict[str, list[str]]

    @classmethod
    def of(cls, tables: dict[str, pl.DataFrame], min_count: int) -> Self:
        found: dict[str, list[str]] = {}
        names = ("characteristics", "exposure_characteristics")
        descriptions = [tables[name] for name in names if name in tables]
        if "incomplete_characteristics" in tables:
            # With the complete cases, these are everyone eligible.
            both = [descriptions[-1], tables["incomplete_characteristics"]]
            descriptions.append(pl.concat(both, how="diagonal_relaxed"))
        for description in descriptions:
            table = description.drop_nulls("level")
            if "exposure" in table.columns:
                table = table.filter(pl.col("exposure").is_null())
            few = table.filter(pl.col("people").sum().over("variable", "level") < min_count)
            for variable, level in few.select("variable", "level").rows():
                found.setdefault(variable, []).append(level)
        return cls({name: sorted({*own}) for name, own in sorted(found.items()) if len({*own}) > 1})

    def pool(self, table: pl.DataFrame) -> pl.DataFrame:
        """Return a baseline table with one row for all the rare levels of each variable."""
        if not self.levels:
            return table
        is_rare = pl.any_horizontal(
            (pl.col("variable") == name) & pl.col("level").is_in(own)
            for name, own in self.levels.items()
        )
        keys = [name for name in _ROW_KEYS if name in table.columns]
        percent = (100 * pl.col("people") / pl.col("group_size")).round(1).fill_nan(None)
        return (
            table.with_columns(level=pl.when(is_rare).then(pl.lit(RARE_LEVELS)).otherwise("level"))
            .group_by(keys, maintain_order=True)
            .agg(pl.col("people").sum(), pl.exclude("people").first())
            .with_columns(percent=pl.when(level=RARE_LEVELS).then(percent).otherwise("percent"))
        )

    def rename(self, table: pl.DataFrame) -> pl.DataFrame:
        """Return a table of estimates with a number in place of each rare level's name."""
        for variable, own in self.levels.items():
            names = {level: f"(rare level {at})" for at, level in enumerate(own, 1)}
            for column, owners in _LEVEL_COLUMNS.items():
                owner = next((name for name in owners if name in table.columns), None)
                if owner and table.schema.get(column) == pl.String:
                    renamed = pl.when(pl.col(owner) == variable).then(pl.col(column).replace(names))
                    table = table.with_columns(renamed.otherwise(column))
            for column in {"term", "other_term", "profile"}.intersection(table.columns):
                texts = table[column].drop_nulls().unique().to_list()
                renamed_terms = [_renamed_term(text, variable, names) for text in texts]
                table = table.with_columns(pl.col(column).replace(texts, renamed_terms))
        return table


def _renamed_term(term: str, variable: str, names: dict[str, str]) -> str:
    """A term reads "town=Ely" or "town=Ely:bmi", and a profile "town = Ely, bmi p90"."""
    levels = "|".join(map(re.escape, names))
    pattern = rf"((?:^|:|, ){re.escape(variable)} ?= ?)({levels})(?=$|:|, )"
    return re.sub(pattern, lambda match: match[1] + names[match[2]], term)
