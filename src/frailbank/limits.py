"""The most that an input may hold, so that a mistake is refused before it fills the memory.

docs/limits.md lists them all.
"""

from typing import NamedTuple

from frailbank.errors import InputError

MB = 1 << 20
# Times beyond this are fitted, but are not called years.
LONGEST_LIFE = 130


class Limit(NamedTuple):
    most: int
    what: str
    fix: str

    def check(self, found: float, where: object = "") -> None:
        if found > self.most:
            raise self.error(where)

    def error(self, where: object = "") -> InputError:
        problem = f"past the limit of {self.most:,} {self.what}. {self.fix}"
        return InputError(f"{where}: {problem}" if where else problem)


_WRONG_FILE = "Check that it is the right file."
_LESS = "Save only the rows and columns that are needed."

# A whole UK Biobank basket has some 30,000 columns, and rows of well under 1 MB.
COLUMNS = Limit(200_000, "columns in a table", "Export only the columns that are needed.")
ROW_MB = Limit(16, "MB in a row", "Check that the file is a table, and that every quote is closed.")
LIST_ITEMS = Limit(10_000, "items in a cell's list", "Export the file again.")

TABLE_ROWS = Limit(20_000_000, "rows in a table that is read whole", _LESS)
TABLE_CELLS = Limit(250_000_000, "cells in a table that is read whole", _LESS)
TABLE_MB = Limit(2_000, "MB in a table that is read whole", _LESS)
SMALL_ROWS = Limit(1_000_000, "rows in a small file", _WRONG_FILE)
SMALL_MB = Limit(50, "MB in a small file", _WRONG_FILE)
UNZIPPED_MB = Limit(1_000, "MB gained by unzipping a workbook or a saved fit", _WRONG_FILE)

YAML_MB = Limit(1, "MB in a YAML file", _WRONG_FILE)
YAML_VALUES = Limit(
    100_000, "values in a YAML file, with its aliases written out", "Shorten it, or split it."
)
YAML_DEPTH = Limit(30, "levels of nesting in a YAML file", "Check its brackets and aliases.")

AGES = Limit(1_000, "ages or percentiles in a setting", "List fewer.")
BANDS = Limit(20, "ends of bands of time since onset", "A handful are enough.")
REPLICATES = Limit(100_000, "bootstrap replicates", "A thousand are enough for an interval.")
IMPUTATIONS = Limit(1_000, "imputations, or cycles of each", "A hundred are nearly always enough.")
TERMS = Limit(500, "covariate terms in a transition", "Name the covariates that the model needs.")
# A column with more distinct texts than this holds names or dates, not categories.
CATEGORIES = Limit(
    50, "categories or strata in a column", "Group its values, or leave it out of the model."
)
# Every dosage is held in memory: at this limit, 20 GB for 500,000 people.
VARIANTS = Limit(
    10_000,
    "variants in a G-score",
    "Compute so large a score with `plink2 --score`, and bring it as a table of your own.",
)
