"""From the text of cells to numbers and categories, or to an error that says which cell."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from string import ascii_lowercase
from typing import Any, Self, cast

import polars as pl

from frailbank.errors import InputError

# "None" is not here, since it is as often the name of a category.
MISSING = ["", ".", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null"]
MISSING += [f".{letter}" for letter in ascii_lowercase]  # Stata's reasons for being missing
FLAGS = {"1": 1, "true": 1, "t": 1, "yes": 1, "y": 1, "0": 0, "false": 0, "f": 0, "no": 0, "n": 0}

_WITH_COMMA = r"^[-+]?[0-9]*,[0-9]+([eE][-+]?[0-9]+)?$"
_IN_GROUPS = r"^[0-9]{1,3}([,.'\s][0-9]{3}){2,}$"
_GROUPED_WITH_DECIMALS = r"^[-+]?[0-9]{1,3}(([,' ][0-9]{3})+\.|([.' ][0-9]{3})+,)[0-9]+$"
_THOUSANDS = r"^[-+]?[1-9][0-9]{0,2}[,.][0-9]{3}$"


@dataclass(frozen=True)
class Cells:
    """Trimmed text, null where missing. What the methods return is null in the same places."""

    text: pl.Series
    locate: Callable[[int], str]  # the file, row and column of the cell at an index
    decimal_comma: bool = False  # whether the file is known to write 1,5 for 1.5

    def refuse(self, wrong: pl.Series, problem: str) -> None:
        """Raise for the first cell that is `wrong`. `problem` goes on from the cell's value."""
        if wrong.any():
            first, others = wrong.arg_true()[0], int(wrong.sum()) - 1
            value = "an empty cell" if self.text[first] is None else repr(self.text[first][:80])
            more = f" ({others:,} more like it)" if others else ""
            raise InputError(f"{self.locate(first)}: {value} {problem}{more}")

    def required(self, fix: str = "Fill it in.") -> Self:
        self.refuse(self.text.is_null(), f"where a value is needed. {fix}")
        return self

    def having(self, text: pl.Series) -> Self:
        """The same cells with their text rewritten."""
        return replace(self, text=text)

    def plain(self) -> pl.Series:
        """The text, with whole numbers as they were before a program made 3.0 of 3."""
        return self.text.str.replace(r"^(-?[0-9]+)[.,]0+$", "${1}")

    def numbers(self, problem: str = "is not a number. Correct it.") -> pl.Series:
        values = self.text.cast(pl.Float64, strict=False)
        if self.decimal_comma or values.null_count() > self.text.null_count():
            values = self._with_points().cast(pl.Float64, strict=False)
        self.refuse(self.text.is_not_null() & ~values.is_finite().fill_null(False), problem)
        return values

    def integers(self) -> pl.Series:
        values = self.text.cast(pl.Int64, strict=False)
        if values.null_count() == self.text.null_count():
            return values
        problem = "is not a whole number. Correct it."
        numbers = self.numbers(problem)
        self.refuse((numbers != numbers.round()) | (numbers.abs() > 2.0**53), problem)
        return numbers.cast(pl.Int64)

    def identifiers(self) -> pl.Series:
        """Whole numbers of which every digit counts, however a program has written them."""
        values = self.text.cast(pl.Int64, strict=False)
        if values.null_count() == self.text.null_count():
            return values
        # A spreadsheet shows 1000011 as 1.00E+06, and saves what it shows. awk prints 1.00001e+06.
        # R's 1e+06 is exact, as is any such number among others that have all their digits.
        shown = self.text.str.extract(r"^([0-9.,]+)[eE]").str.count_matches("[0-9]")
        exponent = self.text.str.extract(r"[eE]\+?([0-9]{1,3})$").cast(pl.Int32)
        short = (shown <= exponent).fill_null(False)
        whole = ~short & (self.text.str.len_chars() > cast(int, exponent.min() or 0))
        self.refuse(
            short & (self.text.str.contains("E") | ((shown > 1) & (not whole.any()))),
            "has been rounded by the program that saved it. Use the original file.",
        )
        joined = self.text.str.replace_all(r"\D", "")
        grouped = self.text.str.contains(_IN_GROUPS).fill_null(False)
        return self.having(joined.zip_with(grouped, self.text)).integers()

    def flags(self) -> pl.Series:
        """1 or 0, also from TRUE and FALSE or yes and no."""
        return self.choice(FLAGS, "is neither 1 nor 0 (or yes nor no). Correct it.").cast(pl.Int8)

    def choice(self, meanings: Mapping[str, Any], problem: str) -> pl.Series:
        """What each cell means, by its spelling in lower case."""
        values = self.plain().str.to_lowercase().replace_strict(meanings, default=None)
        self.refuse(self.text.is_not_null() & values.is_null(), problem)
        return values

    def _with_points(self) -> pl.Series:
        text = self.text.str.normalize("NFKC").str.replace("\N{MINUS SIGN}", "-")
        # A number that has both marks says which is which.
        grouped = text.str.contains(_GROUPED_WITH_DECIMALS).fill_null(False)
        if grouped.any():
            whole = text.str.extract(r"(.*)[.,]").str.replace_all(r"[,.' ]", "")
            text = (whole + text.str.extract(r"([.,][0-9]+)$")).zip_with(grouped, text)
        commas, thousands = text.str.contains(_WITH_COMMA), text.str.contains(_THOUSANDS)
        unclear = "could have a decimal mark or a thousands separator. Write numbers as 1234.5."
        if self.decimal_comma:
            self.refuse(thousands & ~commas, unclear)
        elif not (commas & ~thousands).any():
            self.refuse(commas, unclear)
        if commas.any() and text.str.contains(r"^[-+]?[0-9]*\.[0-9]+$").any():
            self.refuse(commas, "has a comma where others have a point. Write numbers as 1234.5.")
        return text.str.replace(",", ".", literal=True).zip_with(commas.fill_null(False), text)


def has_decimal_commas(separator: str | None, columns: list[pl.Series]) -> bool:
    """Spreadsheets separate with semicolons where the comma is the decimal mark."""
    return separator == ";" and any(text.str.contains(_WITH_COMMA).any() for text in columns)
