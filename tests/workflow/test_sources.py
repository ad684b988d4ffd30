"""GP records, dates and a censoring event reach the cohort, and cost only those who use them."""

import polars as pl

from tests.workflow.studies import Study

FILES = {
    "main.csv": """eid,p31,p34,p52,p53_i0,p40000_i0,p41272,p41282_a0,p42018,p90011
        1000011,0,1950,1,2008-01-15,,,,,2010-01-15T10:00:00Z
        1000022,0,1950,1,2008-01-15,,B274,2012-01-15,2013-01-15,2010-01-15T10:00:00Z
        1000033,0,1950,1,2008-01-15,,,,2014-01-15,2010-01-15T10:00:00Z
        1000044,0,1950,1,2008-01-15,,,,,2010-01-15T10:00:00Z
        1000055,1,1950,1,2008-01-15,,,,,2010-01-15T10:00:00Z
        1000066,0,1950,1,2008-01-15,,,,,2010-01-15T10:00:00Z
        1000077,0,1950,1,2008-01-15,,,,,2010-01-15T10:00:00Z""",
    "gp.csv": "eid,data_provider,event_dt,read_2\n"
    + "\n".join(f"10000{n}{n},1,15/01/2011,{'F110.' if n < 2 else '1371.'}" for n in range(1, 7)),
    "mine.csv": "eid,seen\n1000044,2015-01-15\n1000066,2015-01-15",
    "gone.csv": "1000066",
}
CONFIG = {
    "version": 1,
    "inputs": {
        "records": ["main.csv", "gp.csv"],
        "tables": "mine.csv",
        "withdrawals": "gone.csv",
        "censor_dates": {"default": "2020-01-15", "primary_care": "2016-01-15"},
    },
    "analyses": {
        "memory": {
            "phenotype": {
                "file": "dementia",
                "sex": "female",
                "sources": ["primary_care", "dates"],
                "date_columns": "seen",
            },
            "cohort": {"entry_field": 90011, "censor_at": "mastectomy"},
        },
        "surgery": {"phenotype": "mastectomy"},
    },
}
MEMORY, SURGERY = (f"derived/{name}/cohort.parquet" for name in CONFIG["analyses"])


def test_further_sources_are_read_once_and_only_for_those_who_use_them(tmp_path):
    study = Study(tmp_path)
    study.configure(CONFIG)
    for name, text in FILES.items():
        (study / name).write_text("".join(f"{line.strip()}\n" for line in text.splitlines()))

    def readers(target):
        rules = {job.split("/")[-1].split()[0] for job in study.pending(target)}
        return rules & {"ingest", "ingest_gp", "ingest_dates", "own_dates", "phenotype"}

    assert readers(SURGERY) == {"ingest", "phenotype"}
    study.run(MEMORY, "--until", "cohort")
    (table,) = (study / "derived/steps/cohort").glob("*/cohort.parquet")
    ages = pl.read_parquet(table).select("id", pl.col("^.*_age$").round(1))
    assert ages.rows() == [
        (1000011, 60, 61, 66),
        (1000022, 60, None, 62),
        (1000033, 60, 64, 66),
        (1000044, 60, 65, 66),
    ]
    assert not study.holders({1000066})
    study.configure(CONFIG, analyses={"memory": {"phenotype": {"read2": "Eu00*"}}})
    assert readers(MEMORY) == {"phenotype"}
