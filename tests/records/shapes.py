"""Invented participants, and writers of every shape that their export could have.

A participant is a dict of raw text: {"eid": "1000011", (field, instance, array): "C187", ...}.
"""

import calendar
import csv
import gzip
import json
from datetime import date

import pandas as pd
import polars as pl
from hypothesis import strategies as st

# Field: (title, instances, array positions), with 0 where the platform's names have no such part.
LAYOUT = {
    31: ("Sex", 0, 0),
    34: ("Year of birth", 0, 0),
    52: ("Month of birth", 0, 0),
    53: ("Date of attending assessment centre", 2, 0),
    54: ("UK Biobank assessment centre", 2, 0),
    191: ("Date lost to follow-up", 0, 0),
    50: ("Standing height", 2, 0),
    884: ("Number of days/week of moderate physical activity 10+ minutes", 1, 0),
    1558: ("Alcohol intake frequency.", 1, 0),
    6138: ("Qualifications", 1, 3),
    20001: ("Cancer code, self-reported", 2, 2),
    20006: ("Interpolated Year when cancer first diagnosed", 2, 2),
    40000: ("Date of death", 2, 0),
    40001: ("Underlying (primary) cause of death: ICD10", 2, 0),
    40002: ("Contributory (secondary) causes of death: ICD10", 2, 2),
    40007: ("Age at death", 2, 0),
    40005: ("Date of cancer diagnosis", 3, 0),
    40006: ("Type of cancer: ICD10", 3, 0),
    40008: ("Age at cancer diagnosis", 3, 0),
    40011: ("Histology of cancer tumour", 3, 0),
    40012: ("Behaviour of cancer tumour", 3, 0),
    40013: ("Type of cancer: ICD9", 3, 0),
    41270: ("Diagnoses - ICD10", 0, 3),
    41280: ("Date of first in-patient diagnosis - ICD10", 0, 3),
    41271: ("Diagnoses - ICD9", 0, 2),
    41281: ("Date of first in-patient diagnosis - ICD9", 0, 2),
    9999: ("A field that is not read", 1, 9),
}
MULTI_SELECT = (6138, 41270, 41271)
DATES = (53, 191, 40000, 40005, 41280, 41281)

ICD10 = {
    "C187": "C18.7 Sigmoid colon",
    "C189": "C18.9 Colon, unspecified",
    "C20": "C20 Malignant neoplasm of rectum",
    "I219": "I21.9 Acute myocardial infarction, unspecified",
    "K509": "K50.9 Crohn's disease, unspecified",
    "H810": "H81.0 Ménière's disease",
}
ICD9 = {"1533": "1533 Sigmoid colon", "4109": "4109 Acute myocardial infarction"}
LABELS = {
    31: {"0": "Female", "1": "Male"},
    52: {str(month): calendar.month_name[month] for month in range(1, 13)},
    54: {"11010": "Leeds", "11004": "Glasgow", "11003": "Cardiff", "10003": "Stockport (pilot)"},
    884: {"-1": "Do not know", "0": "0", "7": "7"},
    1558: {"1": "Daily or almost daily", "6": "Never", "-3": "Prefer not to answer"},
    6138: {
        "1": "College or University degree",
        "6": "Other professional qualifications eg: nursing, teaching",
        "-7": "None of the above",
    },
    20001: {"1022": "colon cancer/sigmoid cancer", "1002": "breast cancer"},
    20006: {"-1": "Date uncertain or unknown", "1999.5": "1999.5"},
    40011: {"8140": "Adenocarcinoma, NOS", "8240": "Carcinoid tumor"},
    40012: {"3": "Malignant, primary site", "2": "Carcinoma in situ"},
    **dict.fromkeys([40001, 40002, 40006, 41270], ICD10),
    **dict.fromkeys([40013, 41271], ICD9),
}


@st.composite
def participants(draw):
    eid = st.integers(1_000_000, 6_030_000)
    eids = draw(st.lists(eid, min_size=10, max_size=12, unique=True))
    people = [{"eid": str(eid)} | _cells(draw) for eid in eids]
    # Someone stays in the cohort, and shows that the day comes first in 30/09/2008.
    return [*people, {"eid": "7000000", **BORN, (53, 0, 0): "2008-09-30", (54, 0, 0): "11010"}]


BORN = {(31, 0, 0): "1", (34, 0, 0): "1950", (52, 0, 0): "6"}


def _cells(draw):
    def fill(fields, instance=0, array=0, years=(2000, 2017)):
        for field in fields:
            if field in DATES:
                text = draw(st.dates(date(years[0], 1, 1), date(years[1], 12, 31)))
            elif field in LABELS:
                text = draw(st.sampled_from(sorted(LABELS[field])))
            else:
                text = draw(st.integers(500, 700)) / 10
            cells[field, instance, array] = str(text)

    def some(*choices):
        return draw(st.lists(st.sampled_from(choices), unique=True))

    cells = {(34, 0, 0): str(draw(st.integers(1937, 1965))), (9999, 0, 4): 'said "no, never"'}
    for instance in [0, *some(1)]:
        fill([53, 54, *some(50)], instance, years=(2007, 2010))
        for array in some(0, 1):
            fill([20001, *some(20006)], instance, array)
    fill([31, 52, *some(191, 884, 1558)])
    for instance in some(0, 1):
        fill([40000, *some(40001, 40007)], instance, years=(2011, 2017))
        for array in some(0, 1):
            fill([40002], instance, array)
    for instance in some(0, 1, 2):
        fill([40005, draw(st.sampled_from([40006, 40013])), *some(40008, 40011, 40012)], instance)
    for fields in ([6138], [41270, 41280], [41271, 41281]):
        for array in range(draw(st.integers(0, LAYOUT[fields[0]][2]))):
            fill(fields, array=array)
    return cells


def ukbconv(field, instance, array):
    return f"{field}-{instance or 0}.{array or 0}"


def r_style(field, instance, array):
    return f"f.{field}.{instance or 0}.{array or 0}"


def stata(field, instance, array):
    return f"{'ts' if field in DATES else 'n'}_{field}_{instance or 0}_{array or 0}"


def platform(field, instance, array):
    return (
        f"p{field}" + f"_i{instance}" * (instance is not None) + f"_a{array}" * (array is not None)
    )


def titled(field, instance, array):
    parts = [
        f"{name} {n}" for name, n in [("Instance", instance), ("Array", array)] if n is not None
    ]
    return " | ".join([LAYOUT[field][0], *parts])


def grid(people, name=ukbconv, eid="eid", labels=False, join=None, dates="%Y-%m-%d", fields=LAYOUT):
    """The export's columns, with None for an empty cell. `join` puts each list in one cell."""

    def cell(person, field, instance, array):
        text = person.get((field, instance or 0, array or 0))
        if text and field in DATES:
            return date.fromisoformat(text).strftime(dates)
        return LABELS[field][text] if text and labels and field in LABELS else text

    columns = {eid: [person["eid"] for person in people]}
    for field in fields:
        _, instances, arrays = LAYOUT[field]
        for instance in range(instances) or [None]:
            cells = {
                array: [cell(person, field, instance, array) for person in people]
                for array in range(arrays) or [None]
            }
            if join and field in MULTI_SELECT:
                lists = [list(filter(None, row)) for row in zip(*cells.values(), strict=True)]
                cells = {None: [join(items) for items in lists]}
            columns |= {name(field, instance, array): texts for array, texts in cells.items()}
    return columns


def write(path, columns, missing="", encoding="utf-8", **dialect):
    rows = [[cell or missing for cell in row] for row in zip(*columns.values(), strict=True)]
    opener = gzip.open if path.suffix == ".gz" else open
    with opener(path, "wt", encoding=encoding, newline="") as file:
        csv.writer(file, **{"lineterminator": "\n"} | dialect).writerows([columns, *rows])
    return [path]


def _typed(path, people, **style):
    """The export as pandas holds it after reading it."""
    return pd.read_csv(*write(path, grid(people, **style)))


def _pandas(path, people):
    _typed(path, people).to_csv(path)
    return [path]


def _dta(path, people):
    frame = _typed(path, people, name=stata, eid="n_eid")
    dates = [name for name in frame if name.startswith("ts_")]
    frame[dates] = frame[dates].apply(pd.to_datetime)
    frame = frame.astype({name: "float32" for name in frame if name.startswith("n_40008")})
    frame.to_stata(path, write_index=False, version=118, convert_dates=dict.fromkeys(dates, "td"))
    return [path]


def _typed_by_polars(path, people, **style):
    return pl.read_csv(*write(path, grid(people, **style)), try_parse_dates=True)


def _xlsx(path, people):
    _typed_by_polars(path, people).write_excel(path)
    return [path]


def _parquet(path, people):
    frame = _typed_by_polars(path, people, name=platform, join="|".join)
    lists = pl.col("p6138_i0", "p41270", "p41271").cast(pl.String).str.split("|")
    frame.with_columns(lists).write_parquet(path)
    return [path]


def _r_write_csv(path, people):
    columns = grid(people, lambda *slot: "X" + r_style(*slot)[2:], labels=True)
    return write(path, {"": [str(row + 1) for row in range(len(people))]} | columns, "NA")


def _baskets(path, people):
    fields = list(LAYOUT)
    first = write(path, grid(people, fields=fields[:20]))
    others = grid(people[::-1], platform, labels=True, join="|".join, fields=fields[12:])
    return first + write(path.with_name("second.csv"), others)


def _parts(path, people):
    return write(path, grid(people[:1])) + write(path.with_name("rest.csv"), grid(people[1:]))


def _text(file=None, **style):
    return lambda path, people: write(path, grid(people, **style), **file or {})


TABS = {"delimiter": "\t"}
SHAPES = {
    "ukbconv.csv": _text({"quoting": csv.QUOTE_ALL}),
    "ukbconv.csv.gz": _text({"quoting": csv.QUOTE_ALL}),
    "ukbconv.txt": _text(TABS | {"lineterminator": "\t\r\n"}),
    "ukbconv.tab": _text(TABS | {"missing": "NA"}, name=r_style, eid="f.eid"),
    "stata.txt": _text(TABS | {"missing": "."}, name=stata, eid="n_eid", dates="%d%b%Y"),
    "stata.dta": _dta,
    "platform_codes.csv": _text(name=platform, join="|".join),
    "platform_labels.tsv": _text(TABS, name=platform, join="|".join, labels=True),
    "platform_titles.csv": _text(name=titled, eid="Participant ID", join="|".join, labels=True),
    "platform_ukb_format.csv": _text(join="|".join),
    "dx.csv": _text(
        name=lambda *slot: f"participant.{platform(*slot)}", eid="participant.eid", join=json.dumps
    ),
    "python_lists.csv": _text(name=platform, join=repr, labels=True),
    "ukbtools.csv": _text(name=lambda *slot: "title_f" + stata(*slot).split("_", 1)[1]),
    "pandas.csv": _pandas,
    "r.csv": _r_write_csv,
    "excel.csv": _text({"delimiter": ";", "encoding": "cp1252"}, labels=True, dates="%d/%m/%Y"),
    "excel.txt": _text(TABS | {"encoding": "utf-16"}, labels=True, dates="%m/%d/%Y"),
    "export.xlsx": _xlsx,
    "export.parquet": _parquet,
    "baskets.csv": _baskets,
    "parts.csv": _parts,
}
