"""Each listed variant's fate, and the cause that is named when too few match."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from frailbank.audit import Audit
from frailbank.caveats import genotypes as caveats
from frailbank.errors import InputError
from frailbank.genotypes.variants import read_variants
from tests.genotypes.formats import SMALL, Panel, listed, read, write_bgen, write_pgen, write_raw


@pytest.fixture
def small(tmp_path):
    return [write_bgen(tmp_path, SMALL)]


@pytest.mark.parametrize(
    ("site", "fate", "dosages"),
    [
        ((1, 100, "rs1", "A", "G"), "matched", [1, 1, 2, 0]),
        (("chr01", 100, "rs9", "g", "a"), "matched, alleles swapped", [1, 1, 0, 2]),
        (("", "", "RS1", "", "A"), "matched, alleles swapped", [1, 1, 0, 2]),
        ((1, 100, "rs1", "T", "C"), "matched on the other strand", [1, 1, 2, 0]),
        ((1, 100, "rs1", "C", "T"), "matched on the other strand", [1, 1, 0, 2]),
        ((2, 100, "rs3", "T", "A"), "matched, strand ambiguous", [2, 1, 2, 2]),
        ((1, 100, "rs1", "A", "C"), "dropped: alleles differ", None),
        ((1, 100, "rs1", "", "C"), "dropped: alleles differ", None),
        ((2, 300, "rs40", "GA", "G"), "dropped: listed twice", None),
        ((3, 100, "rs1", "A", "G"), "dropped: not found", None),
    ],
)
def test_fates(tmp_path, small, site, fate, dosages):
    audit = Audit()
    found = read(small, listed(tmp_path, [SMALL.sites[3], site]), audit=audit, min_matched=0.5)
    assert found.fates["fate"].to_list() == ["matched", fate]
    assert [column.to_list() for column in found.table[:, 2:]] == ([dosages] if dosages else [])
    assert audit.counts["variants"][fate] == 1 + (fate == "matched")
    assert audit.has(caveats.VARIANTS_LEFT_OUT) == (dosages is None)


@pytest.mark.parametrize(
    ("first", "ambiguous", "kept"),
    [("AG", "auto", True), ("TC", "auto", False), ("TC", "keep", True), ("AG", "drop", False)],
)
def test_ambiguous_snps_go_once_the_strand_is_in_doubt(tmp_path, small, first, ambiguous, kept):
    variants = listed(tmp_path, [(1, 100, "rs1", *first), *SMALL.sites[1:]])
    assert ("rs3" in read(small, variants, ambiguous=ambiguous).table) == kept


@pytest.mark.parametrize(("frequency", "warned"), [(0.8, True), (0.55, False), (0.2, False)])
def test_a_frequency_that_suggests_the_other_strand(tmp_path, small, frequency, warned):
    audit, variants = Audit(), listed(tmp_path, SMALL.sites).with_columns(frequency=frequency)
    assert read(small, variants, audit=audit).fates["frequency"][2] == 0.125
    assert any("frequency of rs3 suggests" in text for text in audit.warnings) == warned


@pytest.mark.parametrize("match_on", ["position", "rsid"])
def test_alleles_tell_apart_the_rows_of_one_site(tmp_path, match_on):
    sites = [("1", 5, "rs1", "A", "C"), ("1", 5, "rs1", "A", "G"), ("1", 9, ".", "C", "T")]
    path = write_bgen(tmp_path, Panel([1, 2], sites, np.array([[0, 1], [2, 0], [1, 1.0]])))
    wanted = [sites[1], (1, 5, "rs1", "", "A"), sites[2]]
    found = read([path], listed(tmp_path, wanted), match_on=match_on, min_matched=0.5)
    assert found.fates["fate"].to_list() == ["matched", "dropped: several records fit", "matched"]
    assert found.table.to_dict(as_series=False) == {"id": [1, 2], "rs1_G": [2, 0], "1:9": [1, 1]}


def test_the_rsid_tells_an_insertion_from_a_deletion(tmp_path):
    sites = [("1", 5, "rs1", "A", "AT"), ("1", 5, "rs2", "AT", "A")]
    path = write_pgen(tmp_path, Panel([1, 2], sites, np.array([[0, 1], [2, 2.0]])))
    assert read([path], listed(tmp_path, sites)).table.rows() == [(1, 0, 2), (2, 1, 2)]


@pytest.mark.parametrize(
    ("in_file", "site", "dosages"),
    [
        (("G", "GA"), (1, 5, "rs1", "D", "I"), [0, 1]),
        (("GTT", "G"), (1, 5, "", "D", "I"), [2, 1]),
        (("G", "GA"), ("", "", "rs1", "", "del"), [2, 1]),
        (("I", "D"), (1, 5, "rs1", "GA", "G"), [0, 1]),
        (("I", "D"), (1, 5, "rs1", "-", "A"), [2, 1]),
        (("I", "D"), (1, 5, "rs1", "D", "I"), [2, 1]),
        (("G", "A"), (1, 5, "rs1", "D", "I"), None),
        (("G", "GA"), (1, 5, "rs7", "D", "I"), None),
        (("I", "D"), (1, 5, "rs1", "", "GA"), None),
    ],
)
def test_indels_given_as_i_and_d(tmp_path, in_file, site, dosages):
    sites = [("1", 5, "rs1", *in_file), ("1", 9, "rs2", "A", "C")]
    path = write_bgen(tmp_path, Panel([1, 2], sites, np.array([[0, 1], [2, 2.0]])))
    found = read([path], listed(tmp_path, [sites[1], site]), min_matched=0.5).table
    assert [column.to_list() for column in found[:, 2:]] == ([dosages] if dosages else [])


def test_i_and_d_cannot_choose_between_two_indels_of_one_site(tmp_path):
    sites = [("1", 5, ".", "A", "AT"), ("1", 5, ".", "AG", "A"), ("1", 9, "rs2", "A", "C")]
    path = write_pgen(tmp_path, Panel([1, 2], sites, np.ones((3, 2))))
    found = read([path], listed(tmp_path, [sites[2], (1, 5, "", "D", "I")]), min_matched=0.5)
    assert found.fates["fate"][1] == "dropped: several records fit"


def test_odd_rows_of_a_published_scoring_file_are_dropped_and_counted(tmp_path, small):
    rows = ["1,100,G,A", "1,100,G,A", ",200,T,C", "1,200,,C", "1,200,T,T", "6,7-9,DRB1*03,"]
    text = "chr_name,chr_position,effect_allele,other_allele,effect_weight\n"
    (tmp_path / "s.txt").write_text(text + "".join(f"{row},0.1\n" for row in rows))
    audit = Audit()
    read(small, read_variants(tmp_path / "s.txt"), audit=audit, min_matched=0.1)
    assert audit.counts["variants"] == {
        "listed": 6,
        "matched": 1,
        "dropped: listed twice": 1,
        "dropped: no site or no alleles listed": 4,
    }


def test_dominant_and_recessive_variants_are_recoded(tmp_path, small):
    kinds = pl.Series(["dominant", "additive", "additive", "recessive"])
    found = read(small, listed(tmp_path, SMALL.sites).with_columns(inheritance=kinds)).table
    assert found["rs1"].to_list() == [1, 1, 1, 0]
    assert found["rs4"].to_list() == [0, 1, 0, 0]


def test_a_variant_with_no_calls_is_dropped_and_one_with_few_is_named(tmp_path):
    dosages = SMALL.dosages.copy()
    dosages[0] = np.nan
    audit, path = Audit(), write_bgen(tmp_path, replace(SMALL, dosages=dosages))
    fates = read([path], listed(tmp_path, SMALL.sites), audit=audit).fates
    assert fates["fate"][0] == "dropped: no calls"
    assert fates["call_rate"].to_list() == [None, 0.75, 1, 1]
    assert "Genotypes of rs2 were called in under 90% of people." in audit.warnings


def test_a_raw_file_with_one_allele_a_variant_is_read_with_a_warning(tmp_path, small):
    audit, variants = Audit(), listed(tmp_path, SMALL.sites)
    found = read([write_raw(tmp_path, SMALL, include_alt=False)], variants, audit=audit)
    assert found.table.equals(read(small, variants).table)
    assert audit.has(caveats.ONE_ALLELE)


def test_a_scoring_file_that_is_shorter_than_it_says_is_warned_of(tmp_path, small):
    audit, path = Audit(), tmp_path / "score.txt"
    path.write_text("#variants_number=19\nrsID\teffect_allele\nrs1\tG\n")
    read(small, read_variants(path), audit=audit)
    assert "but its header says 19" in audit.warnings[0]


def changed(change):
    return [change(*site) for site in SMALL.sites]


@pytest.mark.parametrize(
    ("sites", "settings", "cause"),
    [
        (changed(lambda c, at, *rest: (c, at + 7, *rest)), {}, "build, as rs1 is listed at 1:107"),
        (changed(lambda c, at, _, *rest: (c, at + 7, "", *rest)), {}, "another genome build"),
        (
            changed(lambda c, at, rsid, *rest: (c, at, rsid + "0", *rest)),
            {"match_on": "rsid"},
            "Set `match_on: position`",
        ),
        (changed(lambda c, at, rsid, *rest: ("", "", rsid + "0", *rest)), {}, "lack these rsids"),
        (changed(lambda *site: (*site[:3], "CC", "TT")), {}, "there with other alleles"),
        ([SMALL.sites[0], (7, 1, "rs7", "A", "G")], {}, "no file was given for chromosome 7"),
        ([SMALL.sites[0], (1, 1, "rs7", "A", "G")], {}, "hold only some of them"),
        (SMALL.sites[2:], {"ambiguous": "drop"}, "set `ambiguous: keep`"),
    ],
)
def test_too_few_matches_name_the_likely_cause(tmp_path, small, sites, settings, cause):
    with pytest.raises(InputError, match=f"g.bgen: only [01] of the .* Likely cause: .*{cause}"):
        read(small, listed(tmp_path, sites), **settings)


def test_a_variant_in_two_files_is_refused(tmp_path, small):
    with pytest.raises(InputError, match=r"rs1 is in both .*g\.bgen and .*g\.pgen"):
        read([*small, write_pgen(tmp_path, SMALL)], listed(tmp_path, SMALL.sites))
