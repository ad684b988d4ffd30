"""An attack on the published tables, from raw records on, which knows nothing of the declared sums.

Counts add up over people, so counting one more person of each kind shows the true relations. The
attacker then asks of each small count whether another cohort would have printed the same. The
later tests do the same with means, SDs, curves and groups of equal size.
"""

from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from scipy.optimize import LinearConstraint, milp

from frailbank.aggregates import Aggregates
from frailbank.analysis.sample import describe
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import FLOW, Audit
from frailbank.covariates.combine import add_scores
from frailbank.covariates.g_score import g_score
from frailbank.covariates.settings import GScoreSettings
from frailbank.disclosure.publish import disclose_for_reading
from frailbank.genotypes.people import line_up
from tests.analysis.cohorts import analyse, cohort
from tests.cohort.participants import build, records
from tests.disclosure.reader import described, limits

DEATH = "2014-01-01"
REGISTRY = {
    "rectum": "2012-01-01 C20",
    "junction": "2012-01-01 C19",
    "prevalent": "2005-01-01 C20",
    "prevalent junction": "2005-01-01 C19",
    "at death": f"{DEATH} C20",
}
HISTORIES = [*product(["healthy", *list(REGISTRY)[:4]], [0, 1]), ("at death", 1), ("certified", 1)]
# A fate, whether genotyped, a disease, and whether dead.
KINDS = [("kept", typed, *history) for typed in (1, 0) for history in HISTORIES]
KINDS += [
    (fate, typed, "healthy", 0)
    for fate in ("withdrawn", "no sex", "no birth", "no sex, no birth")
    for typed in (1, 0)
]
# Enough healthy people with genotypes for every stage to run.
BASE = np.array([30] + [0] * (len(KINDS) - 1))


def printed(sizes, min_count):
    """Each published count, for a cohort with so many of each kind."""
    people = dict(enumerate(kind for kind, n in zip(KINDS, sizes, strict=True) for _ in range(n)))
    people = {1_000_000 + number: kind for number, kind in people.items()}
    withdrawn = pl.Series([i for i, kind in people.items() if kind[0] == "withdrawn"], dtype=int)
    texts = {
        "participants": ["id sex birth_year"],
        "cancers": ["id date icd10"],
        "deaths": ["id date"],
        "death_causes": ["id code"],
    }
    for i, (fate, _, disease, died) in people.items():
        sex, year = "-" if "sex" in fate else "male", "-" if "birth" in fate else 1950
        texts["participants"] += [f"{i} {sex} {year}"] * (fate != "withdrawn")
        texts["cancers"] += [f"{i} {REGISTRY.get(disease)}"] * (disease in REGISTRY)
        texts["deaths"] += [f"{i} {DEATH}"] * died
        texts["death_causes"] += [f"{i} C20"] * (disease == "certified")
    ingest = Audit({FLOW: {"in the records": len(people), "withdrawn": len(withdrawn)}})
    followed, following = build(records(**{name: "\n".join(rows) for name, rows in texts.items()}))

    typed, reading = pl.Series([str(i) for i, kind in people.items() if kind[1]]), Audit()
    ids, _ = line_up([SimpleNamespace(path=Path("g"), samples=lambda: typed)], withdrawn, reading)
    dosages = pl.DataFrame({"id": ids, "rs1": np.arange(len(ids)) % 3.0})
    variants = pl.DataFrame({"variant": "rs1", "rsid": "rs1", "effect_allele": "A", "weight": 1.0})
    variants = variants.with_columns(
        dosage_weights=pl.lit(None, pl.List(float)), weight_type=None, supported=True, complete=True
    )
    score, scoring = g_score(followed, dosages, variants, GScoreSettings(weights="keep"), 1)
    scored, joining = add_scores(followed, {"g_score": score})

    last = Audit()
    (stratum,) = select_sample(scored, ModelSettings(z12=(), z13=(), z23=()), None, last).strata()
    describe.declare_sums(last)
    tables = {
        "events": describe.events(stratum),
        "characteristics": describe.characteristics(stratum),
        "overall_characteristics": describe.overall_characteristics(stratum),
    }
    stages = [
        Aggregates(audit=a) for a in (ingest, following, reading, scoring.audit, joining.audit)
    ]
    aggregates = Aggregates.merge([*stages, Aggregates(tables, last)])
    read = disclose_for_reading(aggregates, min_count).get
    return {
        **dict(read("flow").select("item", "people").rows()),
        **{(section, item): n for section, item, n in read("audit").rows()},
        **dict(read("characteristics").select("group", "people").rows()),
        "total": read("overall_characteristics")["people"].item(),
        **{("events", c.name): c.item() for c in read("events").drop("stratum")},
    }


@pytest.fixture(scope="module")
def makeup():
    """For each count, how many a person of each kind adds to it."""
    base, *more = (printed(s, 1) for s in (BASE, *BASE + np.eye(len(KINDS), dtype=int)))
    return {
        key: np.array([int(one.get(key, 0)) - int(base.get(key, 0)) for one in more])
        for key in dict.fromkeys(key for one in more for key in one)
    }


def worked_out(sizes, shown, makeup):
    """The small counts that every cohort with these printed figures shares."""
    low, high = limits([shown.get(key, "0") for key in makeup])
    assert all((low <= list(makeup.values()) @ sizes) & (list(makeup.values()) @ sizes <= high))
    same = LinearConstraint(list(makeup.values()), low, high)
    return [
        key
        for key, rule in makeup.items()
        if 0 < (value := rule @ sizes) < 5
        and not any(
            milp(0 * rule, integrality=1, constraints=[same, LinearConstraint(rule, *side)]).success
            for side in ((-1, value - 1), (value + 1, np.inf))
        )
    ]


def drawn(seed):
    rng = np.random.default_rng(seed)
    scale = rng.choice([0, 3, 40], len(KINDS), p=rng.dirichlet([2, 1, 1]))
    return BASE + rng.integers(0, scale + 1)


@pytest.mark.parametrize("seed", range(16))
def test_no_small_count_can_be_worked_out(seed, makeup):
    assert worked_out(drawn(seed), printed(drawn(seed), 5), makeup) == []


def test_the_attack_succeeds_where_small_counts_alone_are_masked(makeup):
    sizes = BASE + 20 * (np.arange(len(KINDS)) < len(HISTORIES))
    sizes[KINDS.index(("kept", 1, "certified", 1))] = 3
    shown = {k: "<5" if n == "3" else n for k, n in printed(sizes, 1).items()}
    assert worked_out(sizes, shown, makeup)


NO_TERMS = {"z12": (), "z13": (), "z23": ()}
PREVALENT = (pl.col("onset_age") <= pl.col("entry_age")).fill_null(False)
INCIDENT = (pl.col("onset_age") > pl.col("entry_age")).fill_null(False)


def means_of(values_of_cases, min_count):
    """The published rows of a variable that varies freely, except among the incident cases."""
    people = cohort(900)
    x = np.random.default_rng(1).integers(0, 3, len(people)).astype(float)
    cases = np.flatnonzero(people.select(INCIDENT).to_series())
    x[cases] = values_of_cases + [0] * (len(cases) - len(values_of_cases))
    aggregates = described(people.with_columns(x=x), **NO_TERMS | {"z13": ("x",)})
    rows = disclose_for_reading(aggregates, min_count)["characteristics"].filter(variable="x")
    return {row["group"]: row for row in rows.rows(named=True)}, x


@pytest.mark.parametrize("others", [[], [1] * 12], ids=["alone", "among small doses"])
def test_a_mean_and_an_sd_do_not_give_one_persons_value(others):
    def guess(row):
        return None if row["sd"] is None else row["sd"] * np.sqrt(int(row["people"]))

    assert guess(means_of([82.5, *others], 1)[0]["incident"]) == pytest.approx(82.5, rel=0.02)
    assert guess(means_of([82.5, *others], 5)[0]["incident"]) is None


@pytest.mark.parametrize(("ones", "twos"), [(2, 0), (20, 3), (1, 9), (20, 6)])
def test_a_mean_and_an_sd_do_not_count_a_few_carriers(ones, twos):
    def carriers(row):
        if row["mean"] is None:
            return None
        n, mean = int(row["people"]), row["mean"]
        total, squares = round(n * mean), round((n - 1) * row["sd"] ** 2 + n * mean**2)
        return 2 * total - squares, (squares - total) // 2

    genotypes = [1] * ones + [2] * twos
    assert carriers(means_of(genotypes, 1)[0]["incident"]) == (ones, twos)
    is_safe = min(ones, twos) >= 5
    assert carriers(means_of(genotypes, 5)[0]["incident"]) == ((ones, twos) if is_safe else None)


def test_a_withheld_mean_is_not_the_overall_mean_less_those_of_the_other_groups():
    rows, _ = means_of([82.5], 5)
    assert [group for group, row in rows.items() if row["mean"] is not None] == ["disease_free"]


def fitted(people, **model):
    aggregates = analyse(people, since_onset="none", **NO_TERMS | model)
    aggregates.audit.counts[FLOW] = {"read": len(people)}
    return disclose_for_reading(aggregates, 5)


def tenths(people):
    return [len(tenth) for tenth in np.array_split(range(people), 10)]


def agrees(counts, texts):
    low, high = limits(texts)
    return all((low <= counts) & (counts <= high))


@pytest.mark.parametrize(("size", "few"), [(400, 2), (407, 4)])
def test_equal_tenths_do_not_give_the_few_who_are_in_none(size, few):
    people = cohort(size).filter(~PREVALENT | (PREVALENT.cum_sum() <= few))
    tables = fitted(people, z12=("z1",))
    assert tables["events"]["prevalent"].item() == "<5"
    texts = [tables["events"]["people"].item(), *tables["calibration"]["people"]]
    possible = {
        prevalent
        for prevalent, healthy in product(range(1, 5), range(size - 100, size + 10))
        if agrees([prevalent + healthy, *tenths(healthy)], texts)
    }
    # One case is ruled out if the tables show both a death and a survivor among them.
    assert possible >= {2, 3, 4}
    assert tables["calibration"]["predicted"].count() >= 7


@pytest.mark.parametrize("groups", [3, 4])
def test_equal_quantile_groups_do_not_give_a_small_cell(groups):
    people = cohort(720).with_columns(row=pl.int_range(pl.len()))
    # Two incident cases are in the first group, which the others fill to its share.
    rank = (INCIDENT & (INCIDENT.cum_sum() > 2)) * 1e6 + (~INCIDENT) * (1 + pl.col("row"))
    level = (rank.rank("ordinal") - 1) * groups // len(people)
    people = people.with_columns(q=pl.format("Q{}", level)).drop("row")
    aggregates = described(people, **NO_TERMS | {"z13": ("q",)})
    rows = disclose_for_reading(aggregates, 5)["characteristics"].filter(level="Q0")
    assert rows.filter(group="incident")["people"].item() == "<5"
    low, high = limits(rows["people"])
    others = (rows["group"] != "incident").to_numpy()
    share = len(people) // groups
    assert share - high[others].sum() <= 1 < 4 <= share - low[others].sum()


@pytest.mark.parametrize("cases", [0, 1, 2])
def test_a_stratum_of_a_few_people_has_no_curve_no_median_and_no_tenths(cases):
    people, ill = cohort(400), pl.col("onset_age").is_not_null()
    few = (ill & (ill.cum_sum() <= cases)) | (~ill & ((~ill).cum_sum() <= 2))
    people = people.with_columns(g=pl.when(few).then(pl.lit("few")).otherwise(pl.lit("many")))
    tables = fitted(people, strata="g")
    for name in ("survival_check", "calibration"):
        assert set(tables[name]["stratum"]) == {"many"}
    assert tables["rates"].filter(stratum="few")["median_follow_up"].count() == 0
    many = tables["events"].row(1, named=True)
    texts = [tables["flow"]["people"][0], *tables["events"]["people"], many["prevalent"]]
    texts += tables["calibration"]["people"].to_list()
    ill_at_entry = people.filter(PREVALENT, g="many").height
    possible = {
        n
        for n, m, k in product(range(1, 5), range(390, 405), range(-4, 5))
        if agrees([n + m, n, m, ill_at_entry + k, *tenths(m - ill_at_entry - k)], texts)
    }
    assert len(possible) > 1


@pytest.mark.parametrize("seed", range(3))
def test_a_rough_number_at_risk_is_true_and_hides_the_few_who_left(seed):
    aggregates = described(cohort(2500, seed), **NO_TERMS)
    numbers = aggregates.tables["numbers_at_risk"].filter(transition="12").head(2)
    first, texts = 343 + 2 * seed, set()
    for left in range(1, 5):
        at_risk = pl.Series([first, first - left])
        changed = numbers.with_columns(at_risk=at_risk, events=0, uncensored=at_risk)
        aggregates.tables["numbers_at_risk"] = changed
        shown = disclose_for_reading(aggregates, 5)["numbers_at_risk"]["at_risk"]
        low, high = limits(shown)
        assert low[1] <= first - left <= high[1] < first + 20
        texts.add(tuple(shown))
    assert len(texts) == 1
