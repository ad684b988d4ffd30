"""The variants of a G-score: the shipped list, a list of one's own, or a PGS Catalog file."""

import re
from pathlib import Path

import polars as pl

from frailbank.bundle import bundled
from frailbank.errors import InputError
from frailbank.files.tables import Table, read_table
from frailbank.files.text import file_format, read_text
from frailbank.genotypes.names import allele_name, chromosome_name, rsid_name

# Every dosage is held in memory: at this limit, 20 GB for 500,000 people.
MAX_VARIANTS = 10_000

_RSID = ("rsid", "snp", "rs_id")
_CHROMOSOME = ("chromosome", "chr_name", "chr", "chrom")
_POSITION = ("position", "chr_position", "pos", "bp")
_WEIGHT = ("weight", "effect_weight", "beta")
_FREQUENCY = ("frequency", "allelefrequency_effect", "effect_allele_frequency", "eaf")
_NOT_ONE_VARIANT = ("is_haplotype", "is_diplotype", "is_interaction")
_METADATA = re.compile(r'^"?#\s*(\w+)=([^\t\n",;]*)', re.MULTILINE)
_GROUPED = r"^\d{1,3}([,.\s]\d{3})+$"  # as genome browsers write positions
_BUILDS = {"hg19": "GRCh37", "hg38": "GRCh38", "hg18": "NCBI36", "NR": None, "": None}


def read_variants(path: Path | None = None) -> pl.DataFrame:
    """One row for each listed variant, in order. With no `path`, the paper's 72 SNPs.

    `variant` is a unique name. `inheritance` is additive, dominant or recessive, and `supported`
    is false for haplotypes and interactions. `build` and `stated_length` are what a scoring file
    says of itself. What the list does not give is null.
    """
    path = Path(path or bundled("resources/crc_snps.tsv"))
    table = read_table(path, expect=["effect_allele", (*_RSID, *_POSITION, "hm_pos")])
    if not len(table):
        raise InputError(f"{path}: there are no variants below the header. Save it again.")
    if len(table) > MAX_VARIANTS:
        raise InputError(
            f"{path}: {len(table):,} variants are more than the limit of {MAX_VARIANTS:,}. Compute "
            "so large a score with `plink2 --score`, and add it to a cohort table as a covariate."
        )
    stated = _metadata(path)
    build = stated.get("hmpos_build" if "hm_pos" in table else "genome_build", "")
    supported = ~_any_flag(table, *_NOT_ONE_VARIANT)
    variants = pl.DataFrame(
        [
            *_identifiers(table, supported),
            *_alleles(table, supported),
            _weights(table, stated.get("weight_type", "")),
            _frequencies(table),
            _inheritance(table),
            supported.alias("supported"),
        ]
    ).with_columns(
        build=pl.lit(_BUILDS.get(build, build), pl.String),
        stated_length=pl.lit(stated.get("variants_number"), pl.String).cast(pl.Int64, strict=False),
    )
    return variants.insert_column(0, _names(table, variants))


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


def _identifiers(table: Table, supported: pl.Series) -> list[pl.Series]:
    """The rsid and the site. A harmonised file's own site may be on any build, so is not used."""
    harmonised = "hm_pos" in table
    rsids = _text(table, "hm_rsid").fill_null(_text(table, *_RSID))
    chromosomes = _text(table, *(["hm_chr"] if harmonised else _CHROMOSOME))
    positions = pl.repeat(None, len(table), dtype=pl.Int64, eager=True)
    if column := table.find(*(["hm_pos"] if harmonised else _POSITION)):
        cells = table.cells(column)
        # A haplotype lists several positions in one cell.
        text = cells.text.replace(".", None).set(~supported, None)
        grouped = text.str.contains(_GROUPED).fill_null(False)
        positions = cells.having(text.str.replace_all(r"\D", "").zip_with(grouped, text)).integers()
        cells.refuse(positions < 1, "is not a position, which counts from 1. Correct it.")
        cells.refuse(positions.is_not_null() & chromosomes.is_null(), "has no chromosome. Add it.")
    if not harmonised:  # There, a variant that could not be mapped is counted as not found.
        table.refuse(
            "effect_allele",
            supported & rsids.is_null() & positions.is_null(),
            "is the allele of a variant with neither an rsid nor a position. Give one of them.",
        )
    return [
        pl.Series("rsid", [rsid_name(text) for text in rsids], pl.String),
        pl.Series(
            "chromosome", [text and chromosome_name(text) for text in chromosomes], pl.String
        ),
        positions.alias("position"),
    ]


def _alleles(table: Table, supported: pl.Series) -> list[pl.Series]:
    effect = table.text("effect_allele", required=True)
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
        "effect_allele", supported & (effect == other), "is the other allele too. Correct one."
    )
    return [effect, other]


def _weights(table: Table, kind: str) -> pl.Series:
    """Weights on the log scale, on which a score adds up."""
    column = table.find(*_WEIGHT)
    if column is None:
        return pl.repeat(None, len(table), dtype=pl.Float64, eager=True).alias("weight")
    weights = table.numbers(column).alias("weight")
    if kind.upper() in ("OR", "HR") and (weights > 0).all():
        raise InputError(
            f"{table.path}: its weight_type is {kind}, but a score adds up logs of ratios. Put the "
            f"logs in the column {column!r} if they are not there, and write #weight_type=beta."
        )
    return weights


def _frequencies(table: Table) -> pl.Series:
    column = table.find(*_FREQUENCY)
    if column is None:
        return pl.repeat(None, len(table), dtype=pl.Float64, eager=True).alias("frequency")
    frequencies = table.numbers(column).alias("frequency")
    table.refuse(column, ~frequencies.is_between(0, 1), "is not between 0 and 1. Correct it.")
    return frequencies


def _inheritance(table: Table) -> pl.Series:
    dominant, recessive = _any_flag(table, "is_dominant"), _any_flag(table, "is_recessive")
    if (dominant & recessive).any():
        table.refuse("is_dominant", dominant & recessive, "contradicts is_recessive. Correct one.")
    kinds = pl.when(dominant).then(pl.lit("dominant")).when(recessive).then(pl.lit("recessive"))
    return pl.select(inheritance=kinds.otherwise(pl.lit("additive"))).to_series()


def _names(table: Table, variants: pl.DataFrame) -> pl.Series:
    """The rsid or the site, with as much more as it takes to tell the variants apart."""
    site = pl.format("{}:{}", "chromosome", "position")
    names = variants.select(pl.coalesce("rsid", site, pl.format("row {}", table.rows))).to_series()
    for column in ["effect_allele", "other_allele", "inheritance"]:
        longer = (names + "_" + variants[column]).fill_null(names)
        names = longer.zip_with(names.is_duplicated(), names)
    repeated = ~names.is_first_distinct()
    table.refuse("effect_allele", repeated, "is listed already for this variant. Remove the row.")
    return names.alias("variant")
