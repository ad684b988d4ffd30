import numpy as np
import polars as pl
import pytest

from frailbank.audit import FLOW, Audit
from frailbank.caveats.variables import ABSENT_LEVEL, EXCLUDES_NOBODY
from frailbank.covariates.eligibility import RELATED, condition, meeting, unrelated
from frailbank.covariates.sources import with_sources
from frailbank.errors import InputError
from frailbank.records.kinship import read_kinship
from tests.covariates.test_variables import define

PEOPLE = pl.DataFrame(
    {"id": range(6), "age": [45.0, 55, 60, None, 70, 40], "ill": [1.0, 1, 0, 1, None, None]}
)


def eligible(conditions, **variables):
    people, recipes = with_sources(PEOPLE, define(**variables))
    audit = Audit()
    return meeting(people, conditions, recipes, audit)["id"].to_list(), audit


def test_each_person_is_counted_under_the_first_condition_that_fails():
    kept, audit = eligible({"Older": "old", "Well": "ill = 0"}, old={"sql": "age >= 50"})
    assert kept == [2]
    assert list(audit.counts[FLOW].items()) == [
        *[("not met: Older", 2), ("not known: Older", 1)],
        *[("not met: Well", 1), ("not known: Well", 1)],
    ]
    assert list(audit.missing) == ["not known: Older", "not known: Well"]
    assert not audit.warnings


REGIONS = pl.DataFrame(
    {
        "id": ["11", "12", "13", "14"],
        "region": ["Scotland", "Wales", "North East", "Wales"],
        "code": ["C50", "C509", "I21", "I21"],
    }
)


def among_regions(*conditions, **variables):
    people, recipes = with_sources(REGIONS, define(**variables))
    audit = Audit()
    named = dict(zip("AB", conditions, strict=False))
    return meeting(people, named, recipes, audit)["id"].to_list(), audit


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("region <> 'scotland'", "Scotland"),
        ("region NOT IN ('Wales', 'Scotlnd')", "Scotland"),
        ("'north-east' != region", "North East"),
        ("code = 'C50.9'", "C509"),
        ("NOT welsh", "Wales"),
    ],
)
def test_a_near_miss_of_a_level_is_refused(text, meant):
    with pytest.raises(InputError, match=f"has no level .*; did you mean '{meant}'"):
        among_regions(text, welsh={"sql": "region = 'wales '"})


@pytest.mark.parametrize("text", ["region <> 'London'", "code <> 'C51'", "region <> 'North West'"])
def test_a_level_that_nobody_has_is_a_warning(text):
    kept, audit = among_regions(text)
    assert len(kept) == 4
    assert audit.has(ABSENT_LEVEL)
    assert audit.has(EXCLUDES_NOBODY)


def test_a_level_that_an_earlier_condition_removed_is_not_absent():
    _, audit = among_regions("code <> 'C50'", "region IN ('Scotland', 'Wales')")
    assert not audit.warnings


def test_no_warning_repeats_an_id():
    _, audit = among_regions("id <> '15'")
    assert audit.has(EXCLUDES_NOBODY)
    assert "15" not in " ".join(audit.warnings)


@pytest.mark.parametrize(("level", "meant"), [("never", "Never"), ("2", "Current")])
def test_a_fields_labels_show_a_slip_before_any_record_is_read(level, meant):
    nobody = pl.DataFrame({"id": [0]})
    smoking = define(smoking={"field": 20116, "categorical": True})
    people, recipes = with_sources(
        nobody, smoking, nobody.with_columns(smoking=pl.lit(None, float))
    )
    with pytest.raises(InputError, match=f"did you mean '{meant}'"):
        condition(people, "A", f"smoking <> '{level}'", recipes)


@pytest.mark.parametrize(
    ("text", "message"),
    [("ill", "should be true or false"), ("age > 99", "nobody is left"), ("top", "use cuts")],
)
def test_conditions_that_cannot_serve(text, message):
    with pytest.raises(InputError, match=f"include.A: .*{message}"):
        eligible({"A": text}, half={"of": "age", "quantiles": 2}, top={"sql": "half = 'Q2'"})


def kept_of(ids, pairs, usable=None):
    people, audit = pl.DataFrame({"id": ids}), Audit()
    pairs = pl.DataFrame(np.array(pairs), orient="row").cast(pl.String)
    kept = unrelated(people, pairs, pl.Series(ids if usable is None else usable), audit)
    assert audit.counts[FLOW] == {RELATED: len(ids) - len(kept)}
    return set(kept["id"])


def test_families_worked_by_hand():
    star = [(1, 2), (1, 3), (1, 4)]
    assert kept_of([1, 2, 3, 4, 5], star) == {2, 3, 4, 5}
    assert kept_of([1, 5], star) == {1, 5}
    assert kept_of([1, 2, 3, 4], star, usable=[1]) == {1}
    assert kept_of([1, 2, 3], [(2, 1), (1, 2), (3, 3)]) == {1, 3}


@pytest.mark.parametrize("seed", range(20))
def test_the_set_is_maximal_among_all_and_among_the_usable_in_any_order(seed):
    rng = np.random.default_rng(seed)
    ids = rng.choice(200, 150, replace=False)
    pairs, usable = rng.integers(0, 200, (rng.integers(50, 400), 2)), set(ids[:100].tolist())
    kept = kept_of(ids, pairs, list(usable))
    edges = {(a, b) for pair in pairs.tolist() for a, b in (pair, pair[::-1]) if a != b}
    assert not any(a in kept and b in kept for a, b in edges)
    for group in (set(ids), usable):
        assert group - kept == {a for a, b in edges if a in group and b in kept & group}
    assert kept_of(rng.permutation(ids), rng.permutation(pairs)[:, ::-1], list(usable)) == kept


@pytest.mark.parametrize(
    "text",
    [
        "ID1 ID2 HetHet IBS0 Kinship\n11 12 0.07 0.004 0.25\n-3 13 0.04 0.01 0.0442\n",
        "#FID1\tIID1\tFID2\tIID2\tKINSHIP\n0\t11\t0\t12\t0.25\n0\t11\t0\t13\t-0.01\n0\t-3\t0\t13\t0.05\n",
    ],
)
def test_kinship_files(text, tmp_path):
    (path := tmp_path / "rel.dat").write_text(text)
    assert read_kinship(path, 0.044)[0].rows() == [("11", "12"), ("-3", "13")]
    assert read_kinship(path, 0.0884)[0].rows() == [("11", "12")]
    path.write_text(text.replace("0.25", "25"))
    with pytest.raises(InputError, match=r"row 2.*too large for a kinship coefficient"):
        read_kinship(path, 0.044)
