"""Damage is an error that names the file, and never a smaller or a shuffled table."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.findings import Findings
from frailbank.genotypes.check import check_genotypes
from frailbank.genotypes.people import require_overlap
from frailbank.genotypes.settings import MatchSettings
from tests.genotypes.formats import (
    SMALL,
    Panel,
    gzipped,
    listed,
    read,
    write_bed,
    write_bgen,
    write_pgen,
    write_raw,
    write_vcf,
)


@pytest.fixture
def variants(tmp_path):
    return listed(tmp_path, SMALL.sites)


def cut(content):
    return content[:-3]


def without_last_line(content):
    return b"".join(content.splitlines(keepends=True)[:-1])


def replacing(old, new):
    return lambda content: content.replace(old, new)


@pytest.mark.parametrize(
    ("write", "name", "damage", "message"),
    [
        (write_bgen, "g.bgen", cut, "g.bgen: cut short"),
        (write_bgen, "g.bgen", lambda _: b"", "it is empty"),
        (write_bgen, "g.bgen", replacing(b"rs2", b"rs7"), "not the file that its .bgi"),
        (write_bgen, "g.bgen.bgi", None, "g.bgen.bgi is missing .* `bgenix -g g.bgen -index"),
        (write_bgen, "g.bgen.bgi", lambda content: content[:200], "bgi: not a readable index"),
        (write_bgen, "g.sample", None, "g.sample is missing"),
        (write_bgen, "g.sample", without_last_line, "lists 4 samples, but g.bgen holds 5"),
        (write_bgen, "g.sample", cut, "g.sample: line 7 has 2 columns, not 3"),
        (write_bgen, "g.sample", replacing(b"0 0 0\n", b""), "line 2 should give the column types"),
        (write_bgen, "g.sample", replacing(b"13", b"11"), "samples 2 and 4 both have the id '11'"),
        (write_pgen, "g.pgen", cut, "g.pgen: damaged or cut short"),
        (write_pgen, "g.pvar", None, "g.pvar is missing"),
        (write_pgen, "g.pvar", without_last_line, "lists 3 variants, but g.pgen holds 4"),
        (write_pgen, "g.pvar", replacing(b"200", b"2e2x"), "g.pvar: variant 2 lacks"),
        (write_pgen, "g.psam", without_last_line, "lists 4 samples, but g.pgen holds 5"),
        (write_bed, "g.bed", cut, "g.bed: has 8 bytes, but the 4 variants and 5 samples"),
        (write_bed, "g.bim", without_last_line, "but the 3 variants and 5 samples"),
        (write_bed, "g.fam", without_last_line, "but the 4 variants and 4 samples"),
        (write_vcf, "g.vcf", cut, "g.vcf: cut short"),
        (write_vcf, "g.vcf", replacing(b"\t./.:.", b""), "g.vcf: unreadable after 1:100"),
        (write_vcf, "g.vcf", replacing(b"\t13", b"\t11"), "repeats a sample"),
        (write_vcf, "g.vcf", replacing(b"1/1:2", b"1/1:3"), "rs1 has the dosage 3 for sample 3"),
        (write_vcf, "g.vcf", replacing(b"1/1:2", b"1/1/1:2"), "rs1 has calls of ploidy 3"),
        (
            write_vcf,
            "g.vcf",
            replacing(b"\t11", b""),
            "names 4 samples, but its first variant has 5",
        ),
        (write_vcf, "g.vcf", replacing(b"\t11", b"\t\xff"), "g.vcf: damaged"),
        (
            write_vcf,
            "g.vcf",
            replacing(b"Float", b"Flot"),
            "declared in the header with Type=Float",
        ),
        (write_raw, "g.raw", replacing(b"\t11\t", b'\t"11\t'), "g.raw: damaged"),
        (write_raw, "g.raw", cut, "g.raw: its last row is cut short"),
        (write_raw, "g.raw", replacing(b"-1\t0\t", b"-1\t"), "Row #4: Expected 10 columns, got 9"),
        (write_raw, "g.raw", replacing(b"rs2_C(/T)", b"rs2"), "column 8 is 'rs2'"),
        (lambda *a: gzipped(write_raw(*a)), "g.raw.gz", cut, "g.raw.gz: .*cut short"),
        (
            lambda *a: gzipped(write_vcf(*a)),
            "g.vcf.gz",
            lambda c: c[:-20],
            "g.vcf.gz: .*unreadable",
        ),
    ],
)
def test_damage_is_named(tmp_path, variants, write, name, damage, message):
    path, damaged = write(tmp_path, SMALL), tmp_path / name
    if damage:
        damaged.write_bytes(damage(damaged.read_bytes()))
    else:
        damaged.unlink()
    with pytest.raises(InputError, match=message):
        read([path], variants)


def test_a_fam_file_short_of_one_row_is_noticed_within_the_last_byte(tmp_path, variants):
    path = write_bed(tmp_path, Panel(SMALL.ids[:4], SMALL.sites, SMALL.dosages[:, :4]))
    (tmp_path / "g.fam").write_bytes(without_last_line((tmp_path / "g.fam").read_bytes()))
    with pytest.raises(InputError, match=r"lists 3 samples, but g\.bed holds more"):
        read([path], variants)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_sample_file_saved_on_windows_and_named_apart(tmp_path, variants, encoding):
    path, sample = write_bgen(tmp_path, SMALL), tmp_path / "mine.sample"
    expected = read([path], variants).table
    sample.write_text((tmp_path / "g.sample").read_text() + "\n", encoding, newline="\r\n")
    (tmp_path / "g.sample").unlink()
    assert read([path], variants, sample=sample).table.equals(expected)


def test_a_sample_file_that_contradicts_the_bgen_is_refused(tmp_path, variants):
    path = write_bgen(tmp_path, SMALL, own_ids=True)
    write_bgen(tmp_path, replace(SMALL, ids=sorted(SMALL.ids)), "sorted")
    with pytest.raises(InputError, match="must not be sorted"):
        read([path], variants, sample=tmp_path / "sorted.sample")


@pytest.mark.parametrize(("first", "warned"), [([-2, -1, 1, 2], True), ([-2, 2, -1, 1], False)])
def test_a_sample_file_that_looks_sorted_is_warned_of(tmp_path, variants, first, warned):
    audit, panel = Audit(), Panel([*first, *range(3, 24)], SMALL.sites, np.tile(SMALL.dosages, 5))
    read([write_bgen(tmp_path, panel)], variants, audit=audit)
    assert any("sorted by id" in warning for warning in audit.warnings) == warned


def test_everyone_left_out_is_counted(tmp_path, variants):
    fewer = Panel(SMALL.ids[1:], SMALL.sites, SMALL.dosages[:, 1:].copy())
    paths = [write_bgen(tmp_path, SMALL.only(0, 1)), write_pgen(tmp_path, fewer.only(2, 3))]
    audit = Audit()
    assert read(paths, variants, [13, 99], audit).table["id"].to_list() == [11, 12]
    assert audit.counts["genotyped people"] == {
        "rows with a negative id": 1,
        "with an id": 4,
        "not in every genotype file": 1,
        "withdrawn": 1,
    }


def test_ids_of_another_application_are_refused(tmp_path, variants):
    others = replace(SMALL, ids=[14, 21, 22, 23, 24]).only(2, 3)
    paths = [write_bgen(tmp_path, SMALL.only(0, 1)), write_pgen(tmp_path, others)]
    with pytest.raises(InputError, match=r"g\.pgen: shares few of its ids .* another application"):
        read(paths, variants)
    require_overlap(pl.Series([2, 3]), pl.Series(range(100)))
    with pytest.raises(InputError, match=r"only 10% of their ids .* another application"):
        require_overlap(pl.Series(range(90, 190)), pl.Series(range(100)))


def test_check_lists_the_problem_of_each_file(tmp_path, variants):
    def check(*paths):
        findings = Findings()
        check_genotypes(paths, None, {"crc": (variants, MatchSettings())}, findings)
        return findings

    paths = [write_bgen(tmp_path, SMALL.only(0, 1)), write_pgen(tmp_path, SMALL.only(2, 3))]
    assert check(*paths).facts == ["Genotypes: 4 people", "Variants of crc: 4 of 4 match"]
    assert "not sought yet" in check(write_vcf(tmp_path, SMALL)).facts[1]
    assert "no file was given for chromosome 2" in check(paths[0]).problems[0]
    assert "given twice" in check(*paths, paths[0]).problems[0]

    (tmp_path / "g.bgen.bgi").unlink()
    index, companion, absent = check(paths[0], tmp_path / "g.psam", tmp_path / "no.bed").problems
    assert "g.bgen.bgi is missing" in index
    assert "Give the .pgen file" in companion
    assert "no.bed: cannot be read" in absent
