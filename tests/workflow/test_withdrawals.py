"""Nothing of a withdrawn participant is left in derived/ or logs/."""

import frailbank
from tests.workflow.studies import SMALL, WITHDRAWALS
from tests.workflow.test_reruns import FROM_WITHDRAWALS


def withdraw(study, analysed):
    leaving = set(analysed.drop_nulls("onset_age")["id"][:7])
    assert study / "derived/other_law/cohort.parquet" in study.holders(leaving)
    with (study / WITHDRAWALS).open("a") as file:
        file.writelines(f"{person}\n" for person in leaving)
    return leaving


def test_a_new_list_leaves_no_trace_under_plain_snakemake(study, analysed, capfd):
    leaving = withdraw(study, analysed)
    assert study.pending() == FROM_WITHDRAWALS

    # Most of the files are not asked for again, and must go all the same.
    study.configure(SMALL | {"analyses": {"crc": SMALL["analyses"]["crc"]}})
    (study / "derived/mine.csv").write_text("id\n")
    before = {path: path.stat().st_mtime_ns for path in (study / "derived").rglob("[!.]*.*")}
    target = study.shared("cohort/*/cohort.parquet")
    study.snakemake(target, "--snakefile", frailbank.SNAKEFILE)
    assert (study / target).exists()
    assert not study.holders(leaving)
    untouched = [p for p, time in before.items() if p.is_file() and p.stat().st_mtime_ns == time]
    assert [path.name for path in untouched] == ["mine.csv"]
    assert "did not write derived/mine.csv." in capfd.readouterr().err


def test_a_withdrawal_outlasts_touch(study, analysed):
    leaving = withdraw(study, analysed)
    assert "withdrawal list has changed" in study.run("--touch", "--forceall").output
    assert study.pending() == study.pending("--rerun-triggers", "mtime") == FROM_WITHDRAWALS
    study.run("--until", "birth_dates")
    assert not study.holders(leaving)
    assert "withdrawals" not in study.pending()


def test_the_logs_of_failed_jobs_are_deleted_and_a_users_own_are_kept(study, analysed):
    person = min(withdraw(study, analysed))
    (study / "logs/slurm/rule_ingest").mkdir(parents=True)
    for name in ("other_law/summarise.log", "slurm/rule_ingest/17.log", "crc/mine.log"):
        with (study / "logs" / name).open("a") as file:
            print(f"Failed with status 2: eid {person} is given twice", file=file)
    study.run("--until", "withdrawals")
    files = filter(lambda path: path.is_file(), (study / "logs").rglob("*"))
    assert [path.name for path in files if str(person) in path.read_text()] == ["mine.log"]
