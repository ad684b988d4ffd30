"""An attack on the printed files, from raw records on, which knows nothing of the declared sums.

Counts add up over people, so counting one more person of each kind shows the true relations. The
attacker then asks of each small count whether another cohort would have printed the same.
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
from frailbank.genotypes.people import line_up
from frailbank.report.settings import TableSettings
from frailbank.report.tables import write_tables
from tests.cohort.participants import build, records
from tests.report.invented import ABOUT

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


def printed(sizes, folder, min_count):
    """Each count in the files, for a cohort with so many of each kind."""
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
    cohort, following = build(records(**{name: "\n".join(rows) for name, rows in texts.items()}))

    typed, reading = pl.Series([str(i) for i, kind in people.items() if kind[1]]), Audit()
    ids, _ = line_up([SimpleNamespace(path=Path("g"), samples=lambda: typed)], withdrawn, reading)
    dosages = pl.DataFrame({"id": ids, "rs1": np.arange(len(ids)) % 3.0})
    variants = pl.DataFrame({"variant": "rs1", "rsid": "rs1", "effect_allele": "A", "weight": 1.0})
    variants = variants.with_columns(
        dosage_weights=pl.lit(None, pl.List(float)), weight_type=None, supported=True, complete=True
    )
    score, scoring = g_score(cohort, dosages, variants, GScoreSettings(weights="keep"), 1)
    cohort, joining = add_scores(cohort, {"g_score": score})

    last = Audit()
    (stratum,) = select_sample(cohort, ModelSettings(z12=(), z13=(), z23=()), None, last).strata()
    describe.declare_sums(last)
    tables = {
        "events": describe.events(stratum),
        "characteristics": describe.characteristics(stratum),
    }
    stages = [
        Aggregates(audit=a) for a in (ingest, following, reading, scoring.audit, joining.audit)
    ]
    aggregates = Aggregates.merge([*stages, Aggregates(tables, last)])
    write_tables(aggregates, folder, TableSettings(min_count=min_count), ABOUT)

    def read(name):
        return pl.read_csv(folder / f"{name}.tsv", separator="\t", infer_schema=False)

    return {
        **dict(read("flow").select("item", "people").rows()),
        **{(section, item): n for section, item, n in read("audit").rows()},
        **dict(read("characteristics").select("group", "people").rows()),
        **{("events", c.name): c.item() for c in read("events").drop("stratum")},
    }


@pytest.fixture(scope="module")
def makeup(tmp_path_factory):
    """For each count, how many a person of each kind adds to it."""
    folder = tmp_path_factory.mktemp("kinds")
    base, *more = (printed(s, folder, 1) for s in (BASE, *BASE + np.eye(len(KINDS), dtype=int)))
    return {
        key: np.array([int(one.get(key, 0)) - int(base.get(key, 0)) for one in more])
        for key in dict.fromkeys(key for one in more for key in one)
    }


def worked_out(sizes, shown, makeup):
    """The small counts that every cohort with these printed figures shares."""
    limits = {"<5": (1, 4), "masked": (5 if "<5" in shown.values() else 1, np.inf)}
    texts = [shown.get(key, "0") for key in makeup]
    low, high = np.transpose([limits.get(text) or (int(text),) * 2 for text in texts])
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
def test_no_small_count_can_be_worked_out(seed, makeup, tmp_path):
    assert worked_out(drawn(seed), printed(drawn(seed), tmp_path, 5), makeup) == []


def test_the_attack_succeeds_where_small_counts_alone_are_masked(makeup, tmp_path):
    sizes = BASE + 20 * (np.arange(len(KINDS)) < len(HISTORIES))
    sizes[KINDS.index(("kept", 1, "certified", 1))] = 3
    shown = {k: "<5" if n == "3" else n for k, n in printed(sizes, tmp_path, 1).items()}
    assert worked_out(sizes, shown, makeup)
