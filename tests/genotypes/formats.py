"""Write one set of genotypes in each format, with no code of the product's."""

import gzip
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from bgen import BgenWriter
from pgenlib import PgenWriter

from frailbank.audit import Audit
from frailbank.genotypes.dosages import read_dosages
from frailbank.genotypes.settings import MatchSettings
from frailbank.genotypes.variants import read_variants


@dataclass(frozen=True)
class Panel:
    ids: list
    sites: list  # chromosome, position, rsid, ref, alt
    dosages: np.ndarray  # of alt, sites by people, NaN for no call

    def only(self, *rows):
        return replace(
            self, sites=[self.sites[row] for row in rows], dosages=self.dosages[list(rows)]
        )

    def __iter__(self):
        return zip(self.sites, self.dosages, strict=True)


SMALL = Panel(
    ids=[14, 11, -1, 13, 12],
    sites=[
        ("1", 100, "rs1", "A", "G"),
        ("1", 200, "rs2", "C", "T"),
        ("2", 100, "rs3", "A", "T"),
        ("2", 300, "rs4", "G", "GA"),
    ],
    dosages=np.array([[0, 1, 2, 2, 1], [2, 0, 0, 1, np.nan], [0, 0, 1, 0, 1], [1, 1, 0, 0, 2.0]]),
)


def write_lines(path, rows, separator="\t"):
    path.write_text("".join(separator.join(map(str, row)) + "\n" for row in rows))
    return path


def write_bgen(folder, panel, name="g", own_ids=False):
    path = folder / f"{name}.bgen"
    samples = list(map(str, panel.ids)) if own_ids else []
    with BgenWriter(path, len(panel.ids), samples=samples) as writer:
        for (chromosome, position, rsid, *alleles), dosage in panel:
            genotypes = np.maximum(1 - abs(dosage[:, None] - np.arange(3.0)), 0)
            writer.add_variant(rsid, rsid, chromosome, position, alleles, genotypes, bit_depth=16)
    rows = [["ID_1 ID_2 missing"], [0, 0, 0], *([each, each, 0] for each in panel.ids)]
    write_lines(path.with_suffix(".sample"), rows, " ")
    return path


def write_pgen(folder, panel, name="g"):
    path = folder / f"{name}.pgen"
    with PgenWriter(
        bytes(path), len(panel.ids), len(panel.sites), False, dosage_present=True
    ) as out:
        for _, dosage in panel:
            out.append_dosages(np.nan_to_num(dosage, nan=-9))
    write_lines(path.with_suffix(".pvar"), [["#CHROM", "POS", "ID", "REF", "ALT"], *panel.sites])
    write_lines(path.with_suffix(".psam"), [["#IID", "SEX"], *([id_, "NA"] for id_ in panel.ids)])
    return path


def write_bed(folder, panel, name="g"):
    path = folder / f"{name}.bed"
    codes = np.array([0b11, 0b10, 0b00, 0b01])[np.nan_to_num(panel.dosages, nan=3).astype(int)]
    codes = np.pad(codes, [(0, 0), (0, -len(panel.ids) % 4)]).reshape(len(codes), -1, 4)
    path.write_bytes(b"\x6c\x1b\x01" + (codes << [0, 2, 4, 6]).sum(axis=2).astype("u1").tobytes())
    bim = [(chromosome, rsid, 0, at, alt, ref) for chromosome, at, rsid, ref, alt in panel.sites]
    write_lines(path.with_suffix(".bim"), bim)
    write_lines(path.with_suffix(".fam"), [(0, each, 0, 0, 0, -9) for each in panel.ids], " ")
    return path


def vcf_header(ids, chromosomes):
    return [
        ["##fileformat=VCFv4.2"],
        *([f"##contig=<ID={chromosome}>"] for chromosome in dict.fromkeys(chromosomes)),
        ['##FORMAT=<ID=GT,Number=1,Type=String,Description="Call">'],
        ['##FORMAT=<ID=DS,Number=A,Type=Float,Description="Dosage">'],
        ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *ids],
    ]


def write_vcf(folder, panel, name="g", fields="GT:DS"):
    def cell(dosage):
        values = {"GT": {0: "0/0", 1: "1|0", 2: "1/1"}.get(dosage, "./.")}
        values["DS"] = "." if np.isnan(dosage) else f"{dosage:g}"
        return ":".join(values[field] for field in fields.split(":"))

    header = vcf_header(panel.ids, [site[0] for site in panel.sites])
    rows = [[*site, ".", ".", ".", fields, *map(cell, dosage)] for site, dosage in panel]
    return write_lines(folder / f"{name}.vcf", header + rows)


def write_raw(folder, panel, name="g", include_alt=True, separator="\t"):
    """As PLINK 2 does, counting the reference allele."""
    titles = [f"{rsid}_{ref}" + include_alt * f"(/{alt})" for _, _, rsid, ref, alt in panel.sites]
    rows = [
        [0, each, 0, 0, "NA", -9, *(f"{2 - dosage:g}".replace("nan", "NA") for dosage in dosages)]
        for each, dosages in zip(panel.ids, panel.dosages.T, strict=True)
    ]
    header = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE", *titles]
    return write_lines(folder / f"{name}.raw", [header, *rows], separator)


def gzipped(path):
    packed = path.with_name(f"{path.name}.gz")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    return packed


def listed(folder, sites):
    """A variant list whose effect allele is the last of each site."""
    header = ["chromosome", "position", "rsid", "other_allele", "effect_allele"]
    return read_variants(write_lines(folder / "variants.tsv", [header, *sites]))


def read(paths, variants, withdrawn=(), audit=None, sample=None, **settings):
    withdrawn = pl.Series(withdrawn, dtype=pl.Int64)
    return read_dosages(
        paths, variants, MatchSettings(**settings), withdrawn, audit or Audit(), sample
    )
