"""The fields, records and files that the example studies read, with the mess of real ones."""

import numpy as np
import polars as pl

from frailbank.files.atomic import write_text
from frailbank.simulate.biobank_columns import as_date, chance, day, day_between, pick, some, spread
from frailbank.simulate.biobank_files import StudyFiles
from frailbank.simulate.biobank_people import DAYS_PER_YEAR, LAST_RECORD
from frailbank.simulate.biobank_records import HOSPITAL_FROM, ICD9, ICD10_FROM, last_day
from frailbank.simulate.biobank_studies import COMPONENTS

# Codes that the other records hold at random, and that would here make false cases.
STAND_INS = {"C509": "C541", "1749": "1820", "C341": "C64", "1623": "1890", "C349": "C159"}
# A disease's ICD-10 code, with its histology if it is a cancer, or else its self-reported code.
CANCERS = {"breast": ("C509", "8500"), "lung": ("C341", "8140")}
ILLNESSES = {"atrial_fibrillation": ("I48", "1471"), "dementia": ("F03", "1263")}
ETHNICITIES = {1001: 88, 1002: 2.6, 1003: 3.2, 1: 0.1, 3001: 2, 4001: 1.6, 6: 2, -3: 0.5}

onset, born, recruited = map(pl.col, ("study_onset", "born", "recruited"))
is_case, is_woman = onset <= LAST_RECORD, ~pl.col("male")
# Dementia is mostly seen first by a GP, and in hospital later or never.
first_admitted = pl.when("seen_by_gp").then(onset + 300).otherwise(onset)


def with_extras(
    rng: np.random.Generator, export: pl.DataFrame, people: pl.DataFrame, study: str
) -> pl.DataFrame:
    people = people.with_row_index("row")
    smoking = pl.when(people["ever_smoked"] > 0).then(1 + people["current_smoker"].cast(int))
    died_of_it = people.select(is_case & (pl.col("death") <= LAST_RECORD)).to_series()
    cause = pl.when(died_of_it & chance(rng, people, 0.6)).then(
        pl.lit((CANCERS | ILLNESSES)[study][0])
    )
    code = pl.col(pl.String)
    not_diabetes = pl.when((code == "E119") & ~people["diabetes"]).then(pl.lit("E039"))
    export = export.with_columns(not_diabetes.otherwise(code.replace(STAND_INS)).name.keep())
    export = export.with_columns(
        smoking.otherwise("20116-0.0").alias("20116-0.0"),
        cause.otherwise("40001-0.0").alias("40001-0.0"),
    )
    columns = _measurements(rng, people, study)
    for rows, names, width in _records(rng, people, study):
        # They follow the records that the export has already.
        field = next(iter(names.values())).split("-")[0]
        taken = sum(name.startswith(f"{field}-") for name in export.columns)
        rows = rows.with_columns(date=as_date("day"))
        columns += spread(rows, people.height, names, width, taken)
    return export.hstack(columns)


def _measurements(rng: np.random.Generator, people: pl.DataFrame, study: str) -> list[pl.Series]:
    def mostly(value: pl.Expr, share: float) -> pl.Expr:
        return pl.when(chance(rng, people, share)).then(value)

    def genetic(value: pl.Expr) -> pl.Expr:
        return pl.when("genotyped").then(value)

    age, ethnicity = (recruited - born) / DAYS_PER_YEAR, pick(rng, people, ETHNICITIES)
    worn = day_between(rng, people, day("2013-06-01"), day("2015-12-01"))
    worn = pl.when(pl.col("wore_device") & (worn < pl.col("death"))).then(worn)
    apart = pl.Series(rng.integers(-6, 7, people.height))
    menopause = (age > pl.Series(rng.normal(50, 4, people.height))).cast(int)
    axiom, bileve = (pl.Series(rng.integers(1, most, people.height)) for most in (96, 12))
    columns = {
        "2724-0.0": pl.when(is_woman).then(mostly(menopause, 0.85).fill_null(2)),
        "4080-0.0": mostly(pl.col("sbp").round().cast(int) + apart, 0.94),
        "4080-0.1": mostly(pl.col("sbp").round().cast(int) - apart, 0.94),
        "20161-0.0": pl.when(pl.col("ever_smoked") > 0).then(mostly(pl.col("pack_years"), 0.9)),
        "21000-0.0": pl.lit(ethnicity),
        "21022-0.0": age.floor().cast(int),
        "22000-0.0": genetic(pl.when("bileve").then(-bileve).otherwise(axiom)),
        "22006-0.0": genetic(pl.when(ethnicity == 1001).then(mostly(pl.lit(1), 0.95))),
        **{f"22009-0.{name[2:]}": genetic(pl.col(name)) for name in COMPONENTS},
        "22189-0.0": mostly(pl.col("townsend"), 0.999),
        "30770-0.0": mostly(pl.col("igf1"), 0.93),
        "90011-0.0": worn.cast(pl.Int32).cast(pl.Date).dt.strftime("%Y-%m-%dT09:59:59"),
        "90015-0.0": pl.when(worn.is_not_null()).then(chance(rng, people, 0.93).cast(int)),
    }
    if study == "dementia":
        first = pl.when(first_admitted <= last_day).then(first_admitted)
        columns["42018-0.0"] = first.cast(pl.Int32).cast(pl.Date)
    return people.select(**columns).get_columns()


def _records(
    rng: np.random.Generator, people: pl.DataFrame, study: str
) -> list[tuple[pl.DataFrame, dict[str, str], int]]:
    """For each kind of record: its rows, their columns' headers, and the most that anyone has."""

    def coded(rows: pl.DataFrame, code: str, date: pl.Expr, **more: str) -> pl.DataFrame:
        values = {name: pl.lit(value) for name, value in more.items()}
        return rows.select("row", code=pl.lit(code), day=date, **values)

    def from_40(rows: pl.DataFrame, last: pl.Expr) -> pl.Expr:
        return pl.min_horizontal(day_between(rng, rows, born + 40 * 365, last), last)

    cases, diabetic = people.filter(is_case), people.filter("diabetes")
    in_situ, cautious = (some(rng, people.filter(is_woman), share) for share in (0.008, 0.004))
    when = pl.col("day")
    tumours = [coded(in_situ, "D051", from_40(in_situ, last_day), type="8500", behaviour="2")]
    operations = [coded(cautious, "B274", from_40(cautious, last_day))]
    told = [coded(diabetic, "1223", from_40(diabetic, recruited - 365))]
    if study in CANCERS:
        code, histology = CANCERS[study]
        tumours.append(coded(cases, code, onset, type=histology, behaviour="3"))
        admitted = pl.min_horizontal(onset + 12, last_day)
    else:
        code, admitted = ILLNESSES[study][0], first_admitted
        told.append(coded(cases.filter(onset < HOSPITAL_FROM), ILLNESSES[study][1], onset))
    if study == "breast":
        operations.append(coded(some(rng, cases, 0.35), "B274", admitted))
    stays = coded(cases.filter(admitted <= last_day), code, admitted)
    is_old = when < ICD10_FROM
    registry = pl.concat(tumours).with_columns(
        code=pl.when(~is_old).then("code"),
        icd9=pl.when(is_old).then(pl.col("code").replace(ICD9 | {"D051": "2330"})),
    )
    fields = {"date": 40005, "code": 40006, "type": 40011, "behaviour": 40012, "icd9": 40013}
    years = pl.concat(told).with_columns(year=(1970 + when / DAYS_PER_YEAR).floor() + 0.5)
    procedures = pl.concat(operations).sort("day", "row").unique("row", keep="first")
    early = procedures.filter(when < HOSPITAL_FROM).with_columns(code=pl.lit("383"))
    return [
        (registry, {column: f"{field}-{{}}.0" for column, field in fields.items()}, 2),
        (stays.filter(when >= HOSPITAL_FROM), {"code": "41270-0.{}", "date": "41280-0.{}"}, 1),
        (years, {"code": "20002-0.{}", "year": "20008-0.{}"}, 2),
        (procedures.filter(when >= HOSPITAL_FROM), {"code": "41272-0.{}", "date": "41282-0.{}"}, 1),
        (early, {"code": "41273-0.{}", "date": "41283-0.{}"}, 1),
    ]


def with_coverage(rng: np.random.Generator, people: pl.DataFrame, study: str) -> pl.DataFrame:
    """Who is in each of the sources that only some are in."""
    has_gp = chance(rng, people, 0.46)
    return people.with_columns(
        wore_device=chance(rng, people, 0.21),
        has_gp=has_gp,
        seen_by_gp=has_gp & chance(rng, people, 0.7 * (study == "dementia")),
    )


def write_study_files(rng: np.random.Generator, files: StudyFiles, people: pl.DataFrame) -> None:
    """All of them still list those who have withdrawn."""
    genotyped = people.filter("genotyped")
    genotyped = genotyped[rng.permutation(genotyped.height)]
    scores: dict = {
        "#FID": "id",
        "IID": "id",
        "ALLELE_CT": 2_000_000,
        "SCORE1_AVG": pl.col("prs") / 2e7,
    }
    write_text(files.scores, genotyped.select(**scores).write_csv(separator="\t"))
    activity = people.filter("wore_device").select("active_minutes", eid="id")
    write_text(files.activity, activity["eid", "active_minutes"].write_csv())
    write_text(files.kinship, _kinship(rng, genotyped["id"]).write_csv(separator=" "))
    for path, table in zip(files[-2:], _primary_care(rng, people.filter("has_gp")), strict=True):
        write_text(path, table.write_csv(separator="\t", date_format="%d/%m/%Y"))


def _kinship(rng: np.random.Generator, ids: pl.Series) -> pl.DataFrame:
    """Pairs are drawn within tens of people, so that they make small families."""
    first = rng.choice(len(ids) - 10, len(ids) * 22 // 100, replace=False)
    pairs = pl.DataFrame({"ID1": ids[first], "ID2": ids[first + rng.integers(1, 10, len(first))]})
    return pairs.with_columns(
        ID2=pl.when(chance(rng, pairs, 0.001))
        .then(-pl.int_range(1, pl.len() + 1))
        .otherwise("ID2"),
        HetHet=0.05,
        IBS0=0.013,
        Kinship=pick(rng, pairs, {0.0625: 62, 0.125: 10, 0.25: 27.8, 0.5: 0.2}),
    )


def _primary_care(rng: np.random.Generator, people: pl.DataFrame) -> list[pl.DataFrame]:
    england = pl.lit(pick(rng, people, {1: 1, 3: 9}))
    provider = pl.col("country").replace_strict({"scotland": 2, "wales": 4}, default=england)
    left = day_between(rng, people, recruited, last_day)
    people = people.with_columns(
        eid="id", data_provider=provider, left=pl.when(chance(rng, people, 0.04)).then(left)
    )
    end = pl.min_horizontal("left", last_day)
    # A reading of blood pressure, a memory symptom, and a drug whose code differs only in case.
    common = pick(rng, people, {"246..": 8, "1B1A.": 1, "e001.": 1})
    placeholder = pl.lit(pick(rng, people, {-24805: 1, None: 1}))
    dated = pl.when(chance(rng, people, 0.99)).then(day_between(rng, people, HOSPITAL_FROM, end))
    events = pl.concat(
        [
            people.with_columns(day=day_between(rng, people, end - 500, end), code=common),
            people.with_columns(day=dated.otherwise(placeholder), code=common),
            people.filter("seen_by_gp", onset <= end).with_columns(day=onset, code=pl.lit("Eu02z")),
        ]
    )
    is_ctv3 = pl.col("data_provider") == 3
    clinical = events.sort("eid", maintain_order=True).select(
        "eid",
        "data_provider",
        event_dt=as_date("day"),
        read_2=pl.when(~is_ctv3).then("code"),
        read_3=pl.when(is_ctv3).then("code"),
    )
    dates = {"reg_date": as_date("born"), "deduct_date": as_date("left")}
    return [clinical, people.select("eid", "data_provider", **dates)]
