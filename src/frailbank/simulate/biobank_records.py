"""The health records of the synthetic participants, with the mess of real ones.

None of the mess makes or unmakes a case of colorectal cancer under the shipped definition.
"""

import numpy as np
import polars as pl

from frailbank.cohort.days import DAYS_PER_YEAR
from frailbank.simulate.biobank_columns import as_date, chance, day, day_between, pick, some, spread
from frailbank.simulate.biobank_people import LAST_RECORD, day_at

ICD10_FROM, HOSPITAL_FROM = day("1995-01-01"), day("1997-04-01")
# Cases who die this soon after onset are known from their certificate alone.
CERTIFICATE_ONLY_DAYS = 14

COLORECTAL = {"C180": 13, "C182": 9, "C184": 5, "C187": 25, "C189": 10, "C19": 8, "C20": 30}
# ICD-10 code, histology and behaviour of tumours that a careless definition would count.
LOOKALIKES = {
    "C181 8480 3": 2,  # appendix
    "D010 8140 2": 4,  # in situ, by code
    "C187 8140 2": 2,  # in situ, by behaviour
    "C20 8240 3": 2,  # carcinoid
    "C180 9680 3": 1,  # lymphoma
    "C211 8070 3": 2,  # anus
    "C18 8140 3": 0.2,  # no subsite
}
OTHER_CANCERS = {"C443 8090 3": 40, "C435 8720 3": 8, "C341 8140 3": 6, "C679 8120 3": 4}
ICD9 = {
    **{"C180": "1534", "C182": "1536", "C184": "1531", "C187": "1533", "C189": "1539"},
    **{"C19": "1540", "C20": "1541", "C181": "1535", "D010": "2303", "C211": "1542"},
    **{"C443": "1733", "C435": "1725", "C341": "1623", "C679": "1889"},
    **{"C509": "1749", "C61": "1859"},
}
OTHER_CAUSES = {"C349": 25, "I251": 20, "C259": 12, "I64": 10, "J449": 10, "C80": 8, "J189": 8}
INFARCTIONS = {"I210": 3, "I211": 3, "I214": 3, "I219": 4}
OTHER_ADMISSIONS = {"I10": 30, "K573": 15, "H269": 15, "M179": 12, "I209": 10, "E119": 10}

onset, death, born, recruited = map(pl.col, ("onset", "death", "born", "recruited"))
last_day = pl.min_horizontal(death, LAST_RECORD)


def health_columns(
    rng: np.random.Generator, people: pl.DataFrame, event_scale: float
) -> list[pl.Series]:
    people = people.with_row_index("row")
    sudden = (onset > recruited) & (death - onset <= CERTIFICATE_ONLY_DAYS)
    people = people.with_columns(
        site=pick(rng, people, COLORECTAL),
        registered=(onset <= LAST_RECORD) & ~sudden,
        carcinoid=(onset > death) & chance(rng, people, 0.0005 * event_scale),
        infarction=_draw_infarctions(rng, people, event_scale),
    )
    return [
        *_registry(rng, people),
        *_deaths(rng, people),
        *_hospital(rng, people),
        *_self_reports(rng, people),
    ]


def _draw_infarctions(
    rng: np.random.Generator, people: pl.DataFrame, event_scale: float
) -> pl.Expr:
    """The day of a first infarction. They follow no known model, but foretell an early death."""
    lifetime = (people["death"] - people["born"]).to_numpy() / DAYS_PER_YEAR
    at_60 = np.where(people["male"], 0.0014, 0.0005) * np.exp(people["e_score"].to_numpy())
    at_60 *= np.sqrt(event_scale) * (1 + 4 / (1 + np.exp(np.minimum(lifetime - 72, 100) / 4)))
    power = 6
    age = 60 * (rng.standard_exponential(people.height) * power / (60 * at_60)) ** (1 / power)
    first = pl.lit(pl.Series(day_at(people["born"].to_numpy(), age)))
    fatal = (onset > death) & chance(rng, people, 0.02)
    return pl.when(first <= death).then(first).when(fatal).then(death)


def _registry(rng: np.random.Generator, people: pl.DataFrame) -> list[pl.Series]:
    def tumours(rows: pl.DataFrame, kind: pl.Expr | pl.Series, date: pl.Expr) -> pl.DataFrame:
        return rows.with_columns(kind=kind, day=date).select("row", "born", "kind", "day")

    def adult(rows: pl.DataFrame) -> pl.Expr:
        first = born + 30 * 365
        return pl.max_horizontal(day_between(rng, rows, first, last_day) for _ in range(3))

    cases = people.filter("registered")
    repeated = some(rng, cases, 0.08)
    # An excluded tumour would overrule the certificate of a case who has no other record.
    alike = some(rng, people.filter(pl.col("registered") | (onset > death)), 0.004)
    other, by_sex = some(rng, people, 0.09), some(rng, people, 0.05)
    carcinoids = people.filter("carcinoid")
    adenocarcinoma = pl.format("{} 8140 3", "site")
    breast_or_prostate = pl.when("male").then(pl.lit("C61 8140 3")).otherwise(pl.lit("C509 8500 3"))
    kinds = [
        tumours(cases, adenocarcinoma, onset),
        tumours(repeated, adenocarcinoma, day_between(rng, repeated, onset, last_day)),
        tumours(alike, pick(rng, alike, LOOKALIKES), adult(alike)),
        tumours(carcinoids, pl.lit("C20 8240 3"), adult(carcinoids)),
        tumours(other, pick(rng, other, OTHER_CANCERS), adult(other)),
        tumours(by_sex, breast_or_prostate, adult(by_sex)),
    ]
    rows = pl.concat(kinds)
    code, histology, behaviour = (pl.col("kind").str.split(" ").list.get(k) for k in range(3))
    old = (pl.col("day") < ICD10_FROM) & code.is_in(list(ICD9))
    described = chance(rng, rows, 0.974) | (histology != "8140") | (behaviour != "3")
    rows = rows.select(
        "row",
        date=as_date("day"),
        icd10=pl.when(~old).then(code),
        icd9=pl.when(old).then(code.replace(ICD9)),
        age=_age_on("day"),
        histology=pl.when(described).then(histology),
        behaviour=pl.when(described).then(behaviour),
    )
    fields = {"date": 40005, "icd10": 40006, "age": 40008}
    fields |= {"histology": 40011, "behaviour": 40012, "icd9": 40013}
    names = {column: f"{field}-{{}}.0" for column, field in fields.items()}
    # Instances run in the order of receipt, not of date.
    return spread(rows[rng.permutation(rows.height)], people.height, names, len(kinds))


def _deaths(rng: np.random.Generator, people: pl.DataFrame) -> list[pl.Series]:
    dead = people.filter(death <= LAST_RECORD)
    of_cancer = (onset <= death) & (~pl.col("registered") | chance(rng, dead, 0.75))
    cause = (
        pl.when(of_cancer)
        .then("site")
        # The certificate names the site, and not that the tumour was a carcinoid.
        .when("carcinoid")
        .then(pl.lit("C20"))
        .when(
            (pl.col("infarction") == death)
            | ((pl.col("infarction") < death) & chance(rng, dead, 0.2))
        )
        .then(pl.lit("I219"))
        .when(chance(rng, dead, 0.993))
        .then(pick(rng, dead, OTHER_CAUSES))
    )
    contributory = pick(rng, dead, {"I10": 20, "J189": 20, "E119": 10, "C189": 0.3, None: 50})
    first = dead.with_columns(day=death, cause=cause, contributory=contributory)
    # A second certificate, as after a post-mortem, is now and then dated later.
    second = some(rng, first, 0.01)
    second = second.with_columns(day=death + pick(rng, second, {0: 8, 1: 1, 9: 1}))
    rows = pl.concat([first, second]).with_columns(date=as_date("day"), age=_age_on("day"))
    names = {"date": "40000-{}.0", "cause": "40001-{}.0"}
    names |= {"contributory": "40002-{}.1", "age": "40007-{}.0"}
    return spread(rows, people.height, names, 2)


def _hospital(rng: np.random.Generator, people: pl.DataFrame) -> list[pl.Series]:
    def stays(rows: pl.DataFrame, code: pl.Expr | pl.Series, date: pl.Expr) -> pl.DataFrame:
        return rows.with_columns(code=code, day=date).select("row", "code", "day", "country")

    infarction = pl.col("infarction")
    # Most who die of a first infarction never reach a ward.
    infarcts = people.filter(
        infarction <= LAST_RECORD, (infarction < death) | chance(rng, people, 0.3)
    )
    survivors = some(rng, infarcts.filter(infarction < death), 0.5)
    cases, others = some(rng, people.filter("registered"), 0.93), some(rng, people, 0.45)
    admitted = pl.min_horizontal(onset + pick(rng, cases, {0: 2, 12: 2, 40: 1}), last_day)
    any_day = day_between(rng, others, HOSPITAL_FROM, last_day)
    kinds = [
        stays(infarcts, pick(rng, infarcts, INFARCTIONS), infarction),
        stays(survivors, pl.lit("I252"), day_between(rng, survivors, infarction, last_day)),
        stays(cases, pl.col("site"), admitted),
        stays(others, pick(rng, others, OTHER_ADMISSIONS), any_day),
    ]
    rows = pl.concat(kinds).with_columns(date=as_date("day")).sort("code", maintain_order=True)
    # Only Scotland's records reach further back, and they are in ICD-9.
    old = rows.filter(
        pl.col("day").is_between(day("1981-01-01"), HOSPITAL_FROM, "left"),
        pl.col("country") == "scotland",
        pl.col("code") != "I252",
    ).with_columns(pl.col("code").replace_strict(ICD9, default="4109"))
    recent = rows.filter(pl.col("day") >= HOSPITAL_FROM)
    return [
        *spread(recent, people.height, {"code": "41270-0.{}", "date": "41280-0.{}"}, len(kinds)),
        *spread(old, people.height, {"code": "41271-0.{}", "date": "41281-0.{}"}, 2),
    ]


def _self_reports(rng: np.random.Generator, people: pl.DataFrame) -> list[pl.Series]:
    def told(rows: pl.DataFrame, codes: dict[int, float], date: pl.Expr) -> pl.DataFrame:
        year = (1970 + date / DAYS_PER_YEAR).floor() + 0.5
        year = pl.when(chance(rng, rows, 0.995)).then(year).otherwise(-1)
        return rows.with_columns(code=pick(rng, rows, codes), year=year).select(
            "row", "code", "year"
        )

    cases = some(rng, people.filter(onset <= recruited), 0.85)
    infarcts = some(rng, people.filter(pl.col("infarction") <= recruited), 0.9)
    others = some(rng, people, 0.4)
    cancers = told(cases, {1020: 3, 1022: 5, 1023: 2}, onset)
    earlier = day_between(rng, others, recruited - 20 * 365, recruited)
    common = told(others, {1065: 5, 1111: 2, 1473: 2}, earlier)
    illnesses = pl.concat([common, told(infarcts, {1075: 1}, pl.col("infarction"))])
    return [
        *spread(cancers, people.height, {"code": "20001-0.{}", "year": "20006-0.{}"}, 1),
        *spread(illnesses, people.height, {"code": "20002-0.{}", "year": "20008-0.{}"}, 2),
    ]


def _age_on(column: str) -> pl.Expr:
    return ((pl.col(column) - born) / DAYS_PER_YEAR).round(1)
