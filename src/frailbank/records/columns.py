"""What a column of a user's table holds: numbers, yes and no, or categories."""

import math
import re
from collections.abc import Iterable

import polars as pl

from frailbank.audit import Audit
from frailbank.caveats.records import CATEGORIES_MERGED, PARTLY_LABELLED
from frailbank.errors import InputError
from frailbank.files.cells import FLAGS, Cells
from frailbank.files.header import name_key
from frailbank.files.tables import Table

SEXES = {
    **dict.fromkeys(["female", "f", "woman", "women"], "female"),
    **dict.fromkeys(["male", "m", "man", "men"], "male"),
}

_LIKE_A_NUMBER = r"^[-+\x{2212}(]?\p{Sc}?[.,]?\d[\d.,\s]*([eE][-+]?\d+)?[-)]?$"
_DOTTED_DATE = r"^(\d\d?\.\d\d?\.\d{2,4}|\d{4}\.\d\d?\.\d\d?)$"
# In a word, case is a slip. In a code it may be all that tells Aa from aa, or H3z from H3Z.
_WORDS = r"^[\p{L}\s]{3}"
_SAMPLING_WEIGHTS = re.compile(
    r"((sampl(e|ing)|survey|svy|case|ip[tc]?w?|inverse_probability)_?|p)(weights?|wt)|ip[tc]?w"
)
_ANY_WEIGHTS = re.compile(r"w|wg?ts?|weights?")


def read_covariate(table: Table, name: str, audit: Audit, is_category: bool = False) -> pl.Series:
    """Float64 where a column holds numbers or yes and no, unless it is known to be a category."""
    is_sex = table.find(name) == table.find("sex")
    if not (is_category or is_sex) and (floats := table.floats(name)) is not None:
        return floats
    cells, labels = table.cells(name), _labels(table, name, audit)
    cells.refuse(
        cells.text.str.contains("\0", literal=True),
        "contains a NUL character, which would make it a category of its own. Remove it.",
    )
    if labels is not None:
        cells = cells.having(labels)
        is_category |= not _are_flags(cells)
    if is_sex:
        # Numbers are kept as they are, since 1 is male in some studies and female in others.
        spelt = spelling_key(cells.text).str.to_lowercase().replace_strict(SEXES, default=None)
        cells, is_category = cells.having(spelt.fill_null(cells.text)), spelt.count() > 0
        name = "sex"
    values = cells.text.str.normalize("NFC") if is_category else _guess(cells, audit)
    return values.alias(name)


def refuse_sampling_weights(cohort: pl.DataFrame, names: Iterable[str]) -> None:
    """For columns that would be covariates only because they are there."""
    for name in names:
        values, key = cohort[name], name_key(name)
        # A body's weight is never 1, as is that of everyone who was sure to be sampled.
        has_ones = values.dtype.is_float() and (values == 1).any() and (values >= 1).all()
        if _SAMPLING_WEIGHTS.fullmatch(key) or (_ANY_WEIGHTS.fullmatch(key) and has_ones):
            raise InputError(
                f"Column {name!r} looks like sampling weights, which are no covariate, and which "
                "frailbank cannot apply. Give the whole cohort without them, and use `subsample` "
                "for speed. If it is a covariate, name the covariates of each transition."
            )


def spelling_key(text: pl.Series) -> pl.Series:
    """Return the text without differences of spelling, as in `Very large` and `very  large.`."""
    folded = text.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s+", " ")
    folded = folded.str.strip_suffix(".")
    return folded.zip_with(text.str.contains(_WORDS).fill_null(False), text)


def _labels(table: Table, name: str, audit: Audit) -> pl.Series | None:
    labels = table.labels(name)
    if labels is None or not labels.count():
        return None
    if labels.count() == table.text(name).count():
        return labels
    audit.warn(PARTLY_LABELLED(column=name))
    return None


def _guess(cells: Cells, audit: Audit) -> pl.Series:
    text = cells.text
    values = text.cast(pl.Float64, strict=False)
    if values.null_count() == text.null_count():
        is_plain = not cells.decimal_comma and math.isfinite(values.sum())
        return values if is_plain else cells.numbers()
    if _are_flags(cells):
        return cells.flags().cast(pl.Float64)
    # One mistyped number must not turn a measurement into thousands of categories.
    numeric = text.str.contains(_LIKE_A_NUMBER) & ~text.str.contains(_DOTTED_DATE)
    if 2 * numeric.sum() >= text.count():
        return cells.numbers(
            "is not a number, as most of this column is. Correct it, leave it empty if it is "
            "missing or, if these are categories, begin each with a letter."
        )
    cells.refuse(text.str.contains(r"^#[A-Z/0]+[!?]$"), "is a spreadsheet error. Correct it.")
    return _one_spelling_each(text.str.normalize("NFC"), audit)


def _one_spelling_each(text: pl.Series, audit: Audit) -> pl.Series:
    """Of a category's spellings the shortest is kept, and of those the one in lower case."""
    spelt = text.drop_nulls().unique().sort(descending=True)
    best = pl.first().get(pl.first().str.len_bytes().arg_min())
    kept = spelt.to_frame().select(best.over(spelling_key(spelt))).to_series()
    if (kept == spelt).all():
        return text
    audit.warn(CATEGORIES_MERGED(column=text.name))
    return text.replace(spelt, kept)


def _are_flags(cells: Cells) -> bool:
    """T and F, or Y and N, mean yes and no only as a pair: T and N could be tumour and normal."""
    values = cells.plain().drop_nulls().unique().str.to_lowercase()
    if not values.is_in(list(FLAGS)).all():
        return False
    return not (values.is_in(["t", "f"]).any() and values.is_in(["y", "n"]).any())
