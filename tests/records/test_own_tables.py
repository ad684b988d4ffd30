import gzip
import shutil
import subprocess
from datetime import date

import numpy as np
import polars as pl
import pytest

from frailbank.errors import InputError
from frailbank.records.own_tables import own_columns, read_own_tables
from tests.genotypes.formats import Panel, write_bed

NOBODY = pl.Series(dtype=pl.Int64)
LONG = """
    sampleset\tFID\tIID\tPGS\tSUM\tDENOM\tAVG
    ukb\t0\t1000011\tPGS1\t0.5\t10\t0.05
    ukb\t0\t1000012\tPGS1\t-1\t10\t-0.1
    ukb\t0\t1000013\tPGS1\t3\t10\t0.3
    reference\t0\tHG00096\tPGS1\t9\t10\t0.9
    ukb\t0\t1000012\tPGS2\t2\t4\t0.5
    ukb\t0\t1000013\tPGS2\t3\t4\t0.75
    reference\t0\tHG00096\tPGS2\t9\t4\t2.25"""


@pytest.fixture
def table(saved, audit):
    def read(text, *columns, withdrawn=NOBODY, **options):
        (frame,) = read_own_tables(saved(text), columns, withdrawn, audit, **options).values()
        return frame

    return read


SCORES = {
    "SCORE1_AVG": "#IID\tALLELE_CT\tSCORE1_AVG\n1000011\t4\t0.5\n-1\t4\t0\n1000012\t4\t-1e-3",
    "bc_SUM": "#FID\tIID\tbc_SUM\n0\t1000011_1000011\t0.5\n0\t0_1000012\t-0.001",
    "SCORE": "FID      IID  PHENO  SCORE\n  1  1000011     -9    0.5\n  2  1000012     -9 -0.001",
    "PRS": "FID IID In_Regression PRS\n1 1000011 Yes 0.5     \n2 1000012 No -0.001",
    "Pt_5e-08": "FID IID Pt_5e-08 Pt_0.05\n1 1000011 0.5    1\n2 1000012 -0.001 1",
    "PGS1_SUM": "sampleset\tIID\tPGS1_SUM\nukb\t1000011\t0.5\nukb\t1000012\t-0.001",
    "my score": "Notes\n\nid;f.eid;My score;junk\n1;1000011;0,5;1\n2;1000012;-0,001;#DIV/0!",
    "pgs": "eid,pgs\n1000011.0,0.5\n1.000012e+06,-0.001",
}


@pytest.mark.parametrize("column", SCORES)
def test_score_files_as_they_are_written(table, column):
    read = table(SCORES[column], column).to_dict(as_series=False)
    assert read == {"id": ["1000011", "1000012"], column: [0.5, -0.001]}


@pytest.mark.parametrize(
    ("program", "flags", "name", "column"),
    [
        ("plink2", [], "s.sscore", "SCORE1_AVG"),
        ("plink2", ["zs", "cols=-maybefid"], "s.sscore.zst", "SCORE1_AVG"),
        ("plink1.9", [], "s.profile", "SCORE"),
    ],
)
def test_what_plink_itself_writes(tmp_path, audit, program, flags, name, column):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    dosages = np.random.default_rng(1).integers(0, 3, (2, 60))
    sites = [("1", 100, "rs1", "A", "G"), ("1", 200, "rs2", "C", "T")]
    write_bed(tmp_path, Panel(list(range(1000000, 1000060)), sites, dosages))
    (tmp_path / "w.txt").write_text("rs1 G 0.5\nrs2 T -0.25\n")
    command = [program, "--bfile", "g", "--memory", "640", "--out", "s", "--score", "w.txt", *flags]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    (frame,) = read_own_tables([tmp_path / name], [column], NOBODY, audit).values()
    assert frame["id"].to_list() == [str(eid) for eid in range(1000000, 1000060)]
    assert frame[column].to_numpy() == pytest.approx([0.5, -0.25] @ dosages / 4)


def test_a_long_table_gives_a_column_for_each_score(table, audit, tmp_path):
    frame = table(LONG, "PGS1", "PGS2_AVG", withdrawn=pl.Series([1000013]))
    assert frame.rows() == [("1000011", 0.5, None), ("1000012", -1, 0.5)]
    assert audit.counts == {"table a.csv": {"rows of the reference panel": 2, "withdrawn": 1}}
    (tmp_path / "b.gz").write_bytes(gzip.compress((tmp_path / "a.csv").read_bytes()))
    offered = [f"PGS{n}{part}" for n in (1, 2) for part in ("", "_SUM", "_DENOM", "_AVG")]
    assert list(own_columns([tmp_path / "b.gz"])) == offered


def test_categories_flags_and_dates(table):
    text = "eid,diet,ill,seen\n1000011,Vegan,TRUE,21/05/2013\n1000012,vegan,FALSE,"
    assert table(text, "diet", "ill", dates=["seen"]).rows() == [
        ("1000011", "vegan", 1, date(2013, 5, 21)),
        ("1000012", "vegan", 0, None),
    ]


def test_two_score_files_may_share_their_tallies(saved, audit):
    paths = saved(SCORES["SCORE1_AVG"], SCORES["SCORE1_AVG"].replace("SCORE1", "bc"), "id,x\n1,1")
    assert list(own_columns(paths)) == ["SCORE1_AVG", "bc_AVG", "x"]
    assert list(read_own_tables(paths, ["bc_avg"], NOBODY, audit)) == [paths[1]]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["eid,x\n1,1\n2,1\n1.0,2"], "a.csv, row 4, column 'eid': '1.0' is also in row 2"),
        ([LONG.replace("PGS1", "x").replace("PGS2", "x")], "row 6, .* is also in row 3"),
        (["eid,x\n,1"], "row 2, column 'eid': an empty cell"),
        (["eid,x\n1,1", "IID,X\n1,1"], "'x' is in both .*a.csv and .*b.csv"),
        (["eid,y\n1,1"], "has a column 'x' of its own. They have: y"),
        (["who,x\n1,1"], "found no column for id or eid"),
        (["eid,x"], "no participant's row"),
    ],
)
def test_mistakes_are_named(saved, audit, texts, message):
    with pytest.raises(InputError, match=message):
        read_own_tables(saved(*texts), ["x"], NOBODY, audit)
