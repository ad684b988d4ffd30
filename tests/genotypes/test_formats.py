"""The same genotypes give the same dosages, whichever format holds them."""

import shutil
import sqlite3
import subprocess
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from bgen import BgenWriter
from cyvcf2 import VCF, Writer
from hypothesis import given
from hypothesis import strategies as st

from frailbank.genotypes.variants import read_variants
from frailbank.simulate.genotype_files import LARGEST_BLUR, write_bgen_set
from tests.genotypes import formats
from tests.genotypes.formats import SMALL, Panel, listed, read, vcf_header, write_lines


def write_bcf(folder, panel, name="g"):
    path, reader = folder / f"{name}.bcf", VCF(formats.write_vcf(folder, panel, name))
    writer = Writer(path, reader, mode="wb")
    for variant in reader:
        writer.write_record(variant)
    writer.close()
    return path


WITH_DOSAGES = [
    formats.write_bgen,
    partial(formats.write_bgen, own_ids=True),
    formats.write_pgen,
    formats.write_vcf,
    partial(formats.write_vcf, fields="DS"),
    lambda *arguments: formats.gzipped(formats.write_vcf(*arguments)),
    write_bcf,
    formats.write_raw,
    lambda *arguments: formats.gzipped(formats.write_raw(*arguments, separator=" ")),
]
WITH_CALLS = [formats.write_bed, partial(formats.write_vcf, fields="GT")]


@st.composite
def panels(draw):
    ids = draw(st.lists(st.integers(-3, 40).filter(bool), min_size=5, max_size=11, unique=True))
    places = st.tuples(st.sampled_from([1, 9, 22]), st.integers(1, 4))
    pairs = st.lists(
        st.sampled_from(["A", "C", "G", "T", "AT"]), min_size=2, max_size=2, unique=True
    )
    spell = draw(st.sampled_from(["{}", "{:02}", "chr{}"])).format
    sites = [
        (spell(chromosome), position, f"rs{chromosome}{position}", *draw(pairs))
        for chromosome, position in sorted(draw(st.sets(places, min_size=1, max_size=5)))
    ]
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    shape = len(sites), len(ids)
    dosages = rng.integers(3, size=shape) * 1.0 if draw(st.booleans()) else rng.uniform(0, 2, shape)
    dosages[np.arange(len(sites)), rng.integers(len(ids), size=len(sites))] = np.nan
    return Panel(ids, sites, dosages.round(3))


@given(panels(), st.data(), st.sampled_from(["position", "rsid"]))
def test_every_format_gives_the_dosages_that_were_written(tmp_path_factory, panel, data, match_on):
    swapped = [data.draw(st.booleans()) for _ in panel.sites]
    sites = [
        (int(chromosome.removeprefix("chr")), at, rsid, *(alleles[::-1] if swap else alleles))
        for (chromosome, at, rsid, *alleles), swap in zip(panel.sites, swapped, strict=True)
    ]
    people = sorted(each for each in panel.ids if each > 0)
    expected = np.where(swapped, 2 - panel.dosages.T, panel.dosages.T)
    expected = expected[[panel.ids.index(each) for each in people]]
    variants = listed(tmp_path_factory.mktemp("list"), sites)

    are_calls = np.nansum(panel.dosages % 1) == 0
    for write in WITH_DOSAGES + (WITH_CALLS if are_calls else []):
        path = write(tmp_path_factory.mktemp("with [odd] name?"), panel)
        table = read([path], variants, match_on=match_on).table
        assert table.columns == ["id", *(site[2] for site in sites)]
        assert table["id"].to_list() == people
        # A .pgen stores dosages in steps of 1/16384.
        np.testing.assert_allclose(table.drop("id"), expected, atol=1 / 16384, err_msg=path.name)


def test_files_of_several_formats_and_orders_are_lined_up_by_id(tmp_path):
    backwards = Panel(SMALL.ids[::-1], SMALL.sites, SMALL.dosages[:, ::-1].copy())
    paths = [
        formats.write_bed(tmp_path, backwards.only(2, 3)),
        formats.write_bgen(tmp_path, SMALL.only(0, 1)),
    ]
    assert read(paths, listed(tmp_path, SMALL.sites)).table.rows() == [
        (11, 1, 0, 0, 1),
        (12, 1, None, 1, 2),
        (13, 2, 1, 0, 0),
        (14, 0, 2, 0, 1),
    ]


def test_an_indexed_vcf_gives_what_a_scan_does(tmp_path):
    if not shutil.which("tabix"):
        pytest.skip("tabix is not installed")
    path, variants = formats.write_vcf(tmp_path, SMALL), listed(tmp_path, SMALL.sites)
    scanned = read([path], variants).table
    subprocess.run(["bgzip", path], check=True)
    subprocess.run(["tabix", f"{path}.gz"], check=True)
    assert read([tmp_path / "g.vcf.gz"], variants).table.equals(scanned)


@pytest.mark.parametrize(
    ("site", "fields", "cells", "expected"),
    [
        (("1", "A", "G"), "GT:DS", ["0/1:0.75", "./.:1.25", "./.", "1/1"], [0.75, 1.25, None, 2]),
        (("1", "A", "G"), "GT", ["0/.", ".", "1|1", "0|1"], [None, None, 2, 1]),
        (("X", "A", "G"), "GT", ["1", "0", "0/1", "."], [2, 0, 1, None]),
        (("X", "A", "G"), "GT:DS", ["1:0.75", "0:0", "0/1:0.75", ".:."], [1.5, 0, 0.75, None]),
        (("1", "A", "C,G"), "GT", ["1/2", "2/2", "1/1", "0/2"], [1, 2, 0, 1]),
        (("1", "A", "C,G"), "DS", ["1,0.5", "0,2", "2,0", "."], [0.5, 2, 0, None]),
        (("1", "G", "A,C"), "DS", ["1,0.5", "0,2", "0,0", "."], [0.5, 0, 2, None]),
    ],
)
def test_vcf_cells(tmp_path, site, fields, cells, expected):
    chromosome, ref, alt = site
    row = [chromosome, 5, ".", ref, alt, ".", ".", ".", fields, *cells]
    header = vcf_header(["1_1", "2_2", "0_3", "0_4"], [chromosome])
    path = write_lines(tmp_path / "g.vcf", [*header, row])
    table = read([path], listed(tmp_path, [(chromosome, 5, "rs1", "A", "G")])).table
    assert table.to_dict(as_series=False) == {"id": [1, 2, 3, 4], "rs1": expected}


@pytest.mark.parametrize(
    ("alleles", "options", "probabilities", "expected"),
    [
        ("AG", {"phased": True}, [[1, 0, 0.2, 0.8], [0, 1, 0, 1]], [0.8, 2]),
        ("GA", {"phased": True}, [[1, 0, 0.2, 0.8], [np.nan] * 4], [1.2, np.nan]),
        ("AG", {"ploidy": np.array([1, 2], "u1")}, [[0.2, 0.8, np.nan], [0, 1, 0]], [1.6, 1]),
        ("ACG", {}, [[0, 0, 0, 0.2, 0, 0.8], [0, 0.6, 0, 0, 0.4, 0]], [1.8, 0.4]),
    ],
    ids=["phased", "phased and missing", "haploid", "three alleles"],
)
def test_bgen_probabilities(tmp_path, alleles, options, probabilities, expected):
    with BgenWriter(tmp_path / "g.bgen", 2, samples=["1", "2"]) as writer:
        writer.add_variant("v", "rs1", "X", 5, list(alleles), np.array(probabilities), **options)
    table = read([tmp_path / "g.bgen"], listed(tmp_path, [(23, 5, "rs1", "A", "G")])).table
    np.testing.assert_allclose(table["rs1"], expected, atol=1e-6)


def test_bgen_is_read_through_its_index_alone(tmp_path):
    path, variants = formats.write_bgen(tmp_path, SMALL), listed(tmp_path, SMALL.sites[1:])
    expected = read([path], variants).table
    content = bytearray(path.read_bytes())
    first = content.index(b"rs1") - 2
    content[first : first + 30] = b"\xff" * 30  # No scan could get past this variant.
    path.write_bytes(content)
    with closing(sqlite3.connect(f"{path}.bgi")) as index, index:
        index.execute("UPDATE Metadata SET first_1000_bytes = ?", (bytes(content[:1000]),))
    assert read([path], variants).table.equals(expected)


def test_a_raw_file_may_name_variants_by_site(tmp_path):
    sites = [(c, at, f"{c}:{at}:{ref}:{alt}", ref, alt) for c, at, _, ref, alt in SMALL.sites]
    path = formats.write_raw(tmp_path, replace(SMALL, sites=sites), include_alt=False)
    variants = listed(tmp_path, SMALL.sites)
    assert read([path], variants).table.equals(
        read([formats.write_bed(tmp_path, SMALL)], variants).table
    )


def test_the_synthetic_biobanks_files_give_back_what_was_drawn(tmp_path):
    variants, rng = read_variants(), np.random.default_rng(1)
    drawn = rng.integers(3, size=(200, len(variants)))
    paths = write_bgen_set(tmp_path, np.arange(200) + 1_000_000, variants, drawn, rng)
    errors = abs(read(paths, variants).table.drop("id").to_numpy() - drawn)
    assert 0 < errors.max() <= LARGEST_BLUR + 1 / 255
    assert (errors > 0).mean() < 0.02


def test_a_bgen_index_is_read_while_another_program_has_it_locked(tmp_path):
    path, variants = formats.write_bgen(tmp_path, SMALL), listed(tmp_path, SMALL.sites)
    with closing(sqlite3.connect(f"{path}.bgi")) as index:
        index.execute("BEGIN EXCLUSIVE")
        assert read([path], variants).table["rs1"].to_list() == [1, 1, 2, 0]
