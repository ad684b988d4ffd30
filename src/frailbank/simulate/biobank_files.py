"""The files of the synthetic biobank, by name, known before any is written."""

from pathlib import Path
from typing import Literal, NamedTuple

from frailbank.genotypes.files import bgen_index, bgen_samples
from frailbank.simulate.genotype_files import bgen_paths

# The chromosomes that the shipped SNPs lie on.
CHROMOSOMES = (*range(1, 7), *range(8, 21))
CENSOR_DATES = {"england": "2016-03-31", "wales": "2016-03-31", "scotland": "2015-10-31"}
MIN_PARTICIPANTS, MAX_PARTICIPANTS = 100, 8_000_000  # ids have seven digits
MAX_EVENT_SCALE = 20
MAX_DISEASES, MAX_PROTEINS = 600, 4000


StudyName = Literal["breast", "lung", "atrial_fibrillation", "dementia"]


class StudyFiles(NamedTuple):
    scores: Path
    activity: Path
    kinship: Path
    gp_clinical: Path
    gp_registrations: Path


class BiobankFiles(NamedTuple):
    records: Path
    genotypes: list[Path]
    withdrawals: Path
    life_table: Path
    truth: Path
    readme: Path
    study: StudyFiles | None
    scan_truth: Path | None = None
    scan_scores: Path | None = None
    proteins: Path | None = None

    def paths(self) -> list[Path]:
        """Every file, the indexes and sample lists of the genotypes included."""
        genotypes = [
            path for bgen in self.genotypes for path in (bgen, bgen_index(bgen), bgen_samples(bgen))
        ]
        return [
            self.records,
            *genotypes,
            self.withdrawals,
            self.life_table,
            self.truth,
            *(self.study or ()),
            *filter(None, [self.scan_truth, self.scan_scores, self.proteins]),
            self.readme,
        ]


def biobank_files(
    folder: Path, study: str | None = None, diseases: int | None = None, proteins: int | None = None
) -> BiobankFiles:
    extras = "prs.sscore", "activity.csv", "ukb_rel.dat", "gp_clinical.txt", "gp_registrations.txt"
    return BiobankFiles(
        records=folder / "ukb00000.csv",
        genotypes=bgen_paths(folder / "genotypes", CHROMOSOMES),
        withdrawals=folder / "w00000_20170601.csv",
        life_table=folder / "life_table.csv",
        truth=folder / "truth.tsv",
        readme=folder / "README.txt",
        study=StudyFiles(*(folder / name for name in extras)) if study else None,
        scan_truth=folder / "scan_truth.tsv" if diseases else None,
        scan_scores=folder / "risk_score.csv" if diseases else None,
        proteins=folder / "proteins.csv" if proteins else None,
    )
