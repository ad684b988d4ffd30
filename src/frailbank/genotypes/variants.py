"""The variants of a G-score: the shipped list, a list of one's own, or a PGS Catalog file."""

import re
from pathlib import Path

import polars as pl

from frailbank import limits
from frailbank.bundle import bundled
from frailbank.errors import InputError
from frailbank.files.tables import Table, read_table
from frailbank.files.text import file_format, read_text
from frailbank.genotypes.names import allele_name, chromosome_name, rsid_name

_RSID = ("rsid", "snp", "rs_id")
_CHROMOSOME = ("chromosome", "chr_name", "chr", "chrom")
_POSITION = ("position", "chr_position", "pos", "bp")
_WEIGHT = ("weight", "effect_weight", "beta")
_RATIO = ("or", "hr", "odds_ratio", "hazard_ratio")
_BY_DOSAGE = ("dosage_0_weight", "dosage_1_weight", "dosage_2_weight")
_FREQUENCY = ("frequency", "allelefrequency_effect", "effect_allele_frequency", "eaf")
_NOT_ONE_VARIANT = ("is_haplotype", "is_diplotype", "is_interaction")
_METADATA = re.compile(r'^"?#\s*(\w+)=([^\t\n",;|]*)', re.MULTILINE)
_GROUPED = r"^\d{1,3}([,.\s]\d{3})+$"  # as genome browsers write positions
_BUILDS = {"hg19": "GRCh37", "hg38": "GRCh38", "hg18": "NCBI36", "NR": None, "": None}


def read_variants(path: Path | None = None) -> pl.DataFrame:
    """One row for each listed variant, in order. With no `path`, the paper's 72 SNPs.

    `variant` is a unique name. `inheritance` is additive, dominant or recessive. `dosage_weights`
    holds the weights of 0, 1 and 2 copies. `supported` is false for haplotypes and interactions,
    and `complete` for rows that name no one variant. `build`, `weight_type` and `stated_length` are
    what a scoring file says of itself. What the list does not give is null.
    """
    path = Path(path or bundled("resources/crc_snps.tsv"))
    expect = ["effect_allele", (*_RSID, *_POSITION, "hm_pos")]
    table = read_table(path, expect, most_rows=limits.VARIANTS)
    if not len(table):
        raise InputError(f"{path}: there are no variants below the header. Save it again.")
    stated = _metadata(path)
    build = stated.get("hmpos_build" if "hm_pos" in table else "genome_build", "")
    supported = ~_any_flag(table, *_NOT_ONE_VARIANT)
    # A slip in one's own list is mended. A published file is used as it is, less its odd rows.
    strict = supported & (table.find("effect_weight", "hm_pos", *_BY_DOSAGE) is None)
    weight, dosage_weights = table.find(*_WEIGHT, *_RATIO), _dosage_weights(table)
    kind = weight if weight and weight == table.find(*_RATIO) else stated.get("weight_type")
    variants = pl.DataFrame(
        [
            *_identifiers(table, strict),
            *_alleles(table, strict),
            _numbers(table, weight).alias("weight"),
            dosage_weights,
            _frequencies(table),
            # Weights by dosage say all that there is to say of dominance.
            _inheritance(table).set(dosage_weights.is_not_null(), "additive"),
            supported.alias("supported"),
        ]
    ).with_columns(
        complete=(pl.col("rsid").is_not_null() | pl.col("position").is_not_null())
        & pl.col("effect_allele").is_not_null()
        & pl.col("effect_allele").ne_missing(pl.col("other_allele")),
        build=pl.lit(_BUILDS.get(build, build), pl.String),
        weight_type=pl.lit(kind, pl.String),
        stated_length=pl.lit(stated.get("variants_number"), pl.String).cast(pl.Int64, strict=False),
    )
    return variants.insert_column(0, _names(table, variants, strict))


def _metadata(path: Path) -> dict[str, str]:
    """The `#key=value` lines above the header."""
    text = read_text(path) if file_format(path) == "text" else ""
    return {key.lower(): value.strip() for key, value in _METADATA.findall(text)}


def _text(table: Table, *names: str) -> pl.Series:
    if column := table.find(*names):
        return table.cells(column).plain().replace(".", None)
    return pl.repeat(None, len(table), dtype=pl.String, eager=True)


def _any_flag(table: Table, *names: str) -> pl.Series:
    found = pl.repeat(False, len(table), eager=True)
    for name in filter(table.find, names):
        found |= table.flags(name).fill_null(0) == 1
    return found


def _identifiers(table: Table, strict: pl.Series) -> list[pl.Series]:
    """The rsid and the site. A harmonised file's own site may be on any build, so is not used."""
    harmonised = "hm_pos" in table
    rsids = _text(table, "hm_rsid").fill_null(_text(table, *_RSID))
    chromosomes = _text(table, *(["hm_chr"] if harmonised else _CHROMOSOME))
    positions = pl.repeat(None, len(table), dtype=pl.Int64, eager=True)
    if column := table.find(*(["hm_pos"] if harmonised else _POSITION)):
        cells = table.cells(column)
        grouped = cells.text.str.contains(_GROUPED).fill_null(False)
        # A haplotype lists several positions in one cell.
        sound = grouped | (cells.text.str.replace(",", ".").cast(pl.Float64, strict=False) >= 1)
        text = cells.text.set(
            ~(strict | (sound & chromosomes.is_not_null())).fill_null(False), None
        )
        positions = cells.having(text.str.replace_all(r"\D", "").zip_with(grouped, text)).integers()
        cells.refuse(positions < 1, "is not a position, which counts from 1. Correct it.")
        cells.refuse(positions.is_not_null() & chromosomes.is_null(), "has no chromosome. Add it.")
    table.refuse(
        "effect_allele",
        strict & rsids.is_null() & positions.is_null(),
        "is the allele of a variant with neither an rsid nor a position. Give one of them.",
    )
    return [
        pl.Series("rsid", [rsid_name(text) for text in rsids], pl.String),
        pl.Series(
            "chromosome", [text and chromosome_name(text) for text in chromosomes], pl.String
        ),
        positions.alias("position"),
    ]


def _alleles(table: Table, strict: pl.Series) -> list[pl.Series]:
    effect = table.text("effect_allele")
    table.refuse("effect_allele", strict & effect.is_null(), "where an allele is needed. Add it.")
    inferred = _text(table, "hm_inferOtherAllele")
    # Where the Catalog infers several, as in A/T, the other allele is not known.
    inferred = inferred.set(inferred.str.contains("/").fill_null(False), None)
    other = _text(table, "other_allele", "non_effect_allele", "reference_allele").fill_null(
        inferred
    )
    effect, other = (
        # R reads a column of nothing but T as logical, and writes it back as TRUE.
        pl.Series(name, [text and allele_name(text) for text in column], pl.String).replace(
            "TRUE", "T"
        )
        for name, column in [("effect_allele", effect), ("other_allele", other)]
    )
    table.refuse(
        "effect_allele", strict & (effect == other), "is the other allele too. Correct one."
    )
    return [effect, other]


def _numbers(table: Table, column: str | None) -> pl.Series:
    if column is None:
        return pl.repeat(None, len(table), dtype=pl.Float64, eager=True)
    return table.numbers(column)


def _dosage_weights(table: Table) -> pl.Series:
    weights = pl.DataFrame({name: _numbers(table, table.find(name)) for name in _BY_DOSAGE})
    given = weights.select(pl.sum_horizontal(pl.all().is_not_null())).to_series()
    problem = f"has only some of {', '.join(_BY_DOSAGE)}. Give all three, or none."
    table.refuse("effect_allele", given.is_between(1, 2), problem)
    return weights.select(
        dosage_weights=pl.when(given > 0).then(pl.concat_list(pl.all()))
    ).to_series()


def _frequencies(table: Table) -> pl.Series:
    column = table.find(*_FREQUENCY)
    frequencies = _numbers(table, column).alias("frequency")
    if column:
        table.refuse(column, ~frequencies.is_between(0, 1), "is not between 0 and 1. Correct it.")
    return frequencies


def _inheritance(table: Table) -> pl.Series:
    dominant, recessive = _any_flag(table, "is_dominant"), _any_flag(table, "is_recessive")
    if (dominant & recessive).any():
        table.refuse("is_dominant", dominant & recessive, "contradicts is_recessive. Correct one.")
    kinds = pl.when(dominant).then(pl.lit("dominant")).when(recessive).then(pl.lit("recessive"))
    return pl.select(inheritance=kinds.otherwise(pl.lit("additive"))).to_series()


def _names(table: Table, variants: pl.DataFrame, strict: pl.Series) -> pl.Series:
    """The rsid or the site, with as much more as it takes to tell the variants apart."""
    site = pl.format("{}:{}", "chromosome", "position")
    names = variants.select(pl.coalesce("rsid", site, pl.format("row {}", table.rows))).to_series()
    for column in ["effect_allele", "other_allele", "inheritance"]:
        longer = (names + "_" + variants[column]).fill_null(names)
        names = longer.zip_with(names.is_duplicated(), names)
    repeated = ~names.is_first_distinct()
    table.refuse("effect_allele", strict & repeated, "is listed already. Remove the row.")
    return (
        (names + ", row " + table.rows.cast(pl.String)).zip_with(repeated, names).alias("variant")
    )
