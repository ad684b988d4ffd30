"""A synthetic biobank, written as the raw files that UK Biobank hands out."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from frailbank.files.atomic import atomic_path, write_text
from frailbank.progress import progress
from frailbank.simulate.biobank_answers import answer_columns
from frailbank.simulate.biobank_columns import as_date, chance, day_between, pick
from frailbank.simulate.biobank_diseases import Diseases, planted_table
from frailbank.simulate.biobank_extras import with_coverage, with_extras, write_study_files
from frailbank.simulate.biobank_files import CENSOR_DATES, BiobankFiles, biobank_files
from frailbank.simulate.biobank_people import People, draw_people, read_snps, study_life_table
from frailbank.simulate.biobank_records import health_columns, last_day
from frailbank.simulate.biobank_studies import STUDIES
from frailbank.simulate.biobank_truth import life_table, truth_table
from frailbank.simulate.genotype_files import write_bgen_set

CHUNK = 100_000
FIRST_ID, ID_COUNT = 1_000_000, 9_000_000
GENOTYPED, LOST, WITHDRAWN = 0.975, 0.0026, 0.0004
# Thousands of participants.
CENTRES = {
    "england": {
        10003: 4,
        11001: 50,
        11002: 45,
        11007: 60,
        11009: 75,
        11010: 85,
        11011: 70,
        11018: 57,
    },
    "wales": {11003: 18, 11022: 2, 11023: 1},
    "scotland": {11004: 19, 11005: 17},
}

README = """\
SYNTHETIC DATA. These files describe nobody, and hold nothing from UK Biobank.

frailbank drew them at random: {participants} participants, seed {seed}, event_scale {scale:g}.

{files.records.name}: the main table, as ukbconv writes it
genotypes/: BGEN files, with their indexes and sample lists
{files.withdrawals.name}: the participants who have withdrawn
{files.life_table.name}: this population's hazard of death without the disease
{files.truth.name}: the model that the disease ({disease}) and death were drawn from

Censoring dates: {dates}.
"""
DISEASES = """
The hospital records have {diseases} further diseases. {files.scan_truth.name} lists the effects on
them of 1 SD of the score in {files.scan_scores.name} (prs) and of any proteins. Three of them
change when people die, so {files.truth.name} and {files.life_table.name} hold only roughly.
"""


def write_biobank(
    folder: Path,
    participants: int,
    seed: int,
    event_scale: float = 1.0,
    study: str | None = None,
    diseases: int | None = None,
    proteins: int | None = None,
) -> BiobankFiles:
    files, snps = biobank_files(folder, study, diseases, proteins), read_snps()
    more = Diseases(diseases, proteins or 0, participants, seed, event_scale) if diseases else None
    # A stream of its own, so that `draw_biobank` gives the same people without the files.
    rng = np.random.default_rng([seed, 1])
    genotypes = np.empty((snps.height, participants), dtype=np.int8)
    genotyped: list[pl.Series] = []
    withdrawn, everyone, filled = [], [], 0
    with atomic_path(files.records) as partial, partial.open("wb") as file:
        for table, alleles in draw_biobank(participants, seed, event_scale, study):
            if more:
                table, diagnoses = more.draw(table)
            export = _export(rng, table, event_scale, study)
            export = more.with_diagnoses(export, diagnoses) if more else export
            export.write_csv(file, include_header=not genotyped, quote_style="always")
            genotyped.append(table.filter("genotyped")["id"])
            withdrawn.append(table.filter("withdrawn")["id"])
            everyone += [table] if study or more else []
            start, filled = filled, filled + len(genotyped[-1])
            genotypes[:, start:filled] = alleles.compress(table["genotyped"].to_numpy(), axis=1)
    ids = pl.concat(genotyped).to_numpy()
    write_bgen_set(files.genotypes[0].parent, ids, snps, genotypes[:, :filled].T, rng)
    write_text(files.withdrawals, "".join(f"{eid}\n" for eid in pl.concat(withdrawn)))
    if study and files.study:
        write_study_files(rng, files.study, pl.concat(everyone))
        rates, truth = (
            study_life_table(rng, study, event_scale),
            truth_table({"all": STUDIES[study]}),
        )
    else:
        rates, truth = life_table(event_scale), truth_table()
    write_text(files.life_table, rates.write_csv(float_precision=8))
    write_text(files.truth, truth.write_csv(separator="\t"))
    dates = ", ".join(f"{country.title()} {date}" for country, date in CENSOR_DATES.items())
    about = {"participants": participants, "seed": seed, "scale": event_scale, "dates": dates}
    disease = study or "colorectal cancer"
    readme = README.format(files=files, disease=disease, **about)
    if more and files.scan_truth and files.scan_scores:
        more.write_scores(pl.concat(everyone), files.scan_scores)
        write_text(files.scan_truth, planted_table().write_csv(separator="\t"))
        readme += DISEASES.format(files=files, diseases=diseases)
    if more and files.proteins:
        more.write_proteins(pl.concat(everyone), files.proteins)
    write_text(files.readme, readme)
    return files


def draw_biobank(
    participants: int, seed: int, event_scale: float = 1.0, study: str | None = None
) -> Iterator[People]:
    """The people behind the files, in chunks and in the order of their ids."""
    rng, snps = np.random.default_rng([seed, 0]), read_snps()
    step = ID_COUNT // participants
    country_of = {centre: country for country, centres in CENTRES.items() for centre in centres}
    sizes = {centre: size for centres in CENTRES.values() for centre, size in centres.items()}
    for start in progress(range(0, participants, CHUNK), "Drawing participants"):
        rows = np.arange(start, min(start + CHUNK, participants))
        table, genotypes = draw_people(rng, len(rows), snps, event_scale, study)
        lost = day_between(rng, table, pl.col("recruited") + 1, last_day)
        table = table.with_columns(
            id=FIRST_ID + rows * step + rng.integers(step, size=len(rows)),
            centre=pick(rng, table, sizes),
            lost=pl.when(chance(rng, table, LOST)).then(lost),
            genotyped=chance(rng, table, GENOTYPED),
            # The first of them withdraws, so that even a tiny biobank has a list.
            withdrawn=chance(rng, table, WITHDRAWN) | pl.Series(rows == 0),
        )
        table = table.with_columns(country=pl.col("centre").replace_strict(country_of))
        yield People(with_coverage(rng, table, study) if study else table, genotypes)


def _export(
    rng: np.random.Generator, people: pl.DataFrame, event_scale: float, study: str | None
) -> pl.DataFrame:
    basics = {
        "eid": pl.col("id"),
        "31-0.0": pl.col("male").cast(pl.Int8),
        "34-0.0": as_date("born").dt.year(),
        "52-0.0": as_date("born").dt.month(),
        "53-0.0": as_date("recruited"),
        "54-0.0": pl.col("centre"),
        "191-0.0": as_date("lost"),
    }
    table = people.select(**basics).hstack(
        [*answer_columns(rng, people), *health_columns(rng, people, event_scale)]
    )
    table = with_extras(rng, table, people, study) if study else table
    return table.select("eid", *sorted(table.columns[1:], key=lambda name: int(name.split("-")[0])))
