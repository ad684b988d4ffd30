"""The files that a study reads: the user's own, or those of the synthetic biobank."""

import glob
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictInt, model_validator

from frailbank.cohort.settings import CensorDates
from frailbank.config.layout import DERIVED, LOGS, RESULTS, SYNTHETIC
from frailbank.genotypes.files import companions
from frailbank.settings import Settings
from frailbank.simulate import biobank_files as biobank

# At the real rates, fewer people than this have too few onsets for a demonstration.
ENOUGH_PARTICIPANTS = 50_000


def _require_text(given: Any) -> Any:
    if not isinstance(given, str | Path) or not str(given).strip():
        raise ValueError(f"should be the path of a file; found {given!r}")
    return given


def _outside_the_outputs(path: Path) -> Path:
    path = path.expanduser()
    for folder in (DERIVED, RESULTS, LOGS):
        if path.resolve().is_relative_to(folder.resolve()):
            raise ValueError(f"{path} lies in {folder}/, which the workflow writes; copy it out")
    return path


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


def _expand_stars(paths: tuple[Path, ...]) -> tuple[Path, ...]:
    """Expand each `*` in a file's name. Nothing else is special, as paths often hold brackets."""
    found: list[Path] = []
    for path in paths:
        pattern = "*".join(map(glob.escape, path.name.split("*")))
        found += (sorted(path.parent.glob(pattern)) if "*" in path.name else []) or [path]
    return tuple(found)


File = Annotated[Path, BeforeValidator(_require_text), AfterValidator(_outside_the_outputs)]
Files = Annotated[tuple[File, ...], BeforeValidator(_listed), AfterValidator(_expand_stars)]


class Inputs(Settings):
    records: Files = ()
    censor_dates: CensorDates | None = None
    genotypes: Files = ()
    genotype_samples: File | None = None
    cohort_table: File | None = None
    # Labels, which a phenotype supplies for raw records.
    disease: str | None = None
    time_label: str | None = None
    withdrawals: File | None = None
    life_table: File | None = None
    life_table_period: str | None = None
    dictionary: Files = ()
    tables: Files = ()
    kinship: File | None = None

    @model_validator(mode="after")
    def _require_one_kind(self) -> Self:
        if bool(self.records) == bool(self.cohort_table):
            raise ValueError("give either records or cohort_table")
        if self.records and not self.censor_dates:
            raise ValueError(
                "censor_dates is required with records, since they change with each release; "
                "write, say, `censor_dates: {england: 2022-10-31, wales: 2022-05-31, "
                "scotland: 2022-08-31}` with the dates of yours"
            )
        needs = {
            "censor_dates": "records",
            "dictionary": "records",
            "genotypes": "records",
            "genotype_samples": "genotypes",
            "disease": "cohort_table",
            "time_label": "cohort_table",
            "life_table_period": "life_table",
        }
        for key, other in needs.items():
            if getattr(self, key) and not getattr(self, other):
                raise ValueError(f"{key} has no effect without {other}; remove it")
        return self

    def genotype_files(self) -> list[Path]:
        """Return the genotype files, with their indexes and sample lists."""
        files = [file for path in self.genotypes for file in (path, *companions(path))]
        not_yet_written = not all(path.exists() for path in self.genotypes)
        files = [file for file in files if not_yet_written or file.exists()]
        return files + ([self.genotype_samples] if self.genotype_samples else [])


class Synthetic(Settings):
    participants: Annotated[
        StrictInt, Field(ge=biobank.MIN_PARTICIPANTS, le=biobank.MAX_PARTICIPANTS)
    ] = 500_000
    seed: Annotated[StrictInt, Field(ge=0)] = 1
    event_scale: float = Field(default=1.0, gt=0, le=biobank.MAX_EVENT_SCALE)
    study: biobank.StudyName | None = None
    diseases: Annotated[StrictInt, Field(ge=10, le=biobank.MAX_DISEASES)] | None = None
    proteins: Annotated[StrictInt, Field(ge=10, le=biobank.MAX_PROTEINS)] | None = None

    @model_validator(mode="after")
    def _require_diseases_for_proteins(self) -> Self:
        if self.proteins and not self.diseases:
            raise ValueError(
                "the proteins' effects are planted among `diseases`; add `diseases: 10`"
            )
        return self

    @model_validator(mode="before")
    @classmethod
    def _give_a_small_biobank_enough_events(cls, given: Any) -> Any:
        # The number may be in quotes, since it has not been validated yet.
        size = str(given.get("participants")).strip() if isinstance(given, dict) else ""
        if size.isdecimal() and 0 < int(size) < ENOUGH_PARTICIPANTS:
            scale = min(round(ENOUGH_PARTICIPANTS / int(size), 1), biobank.MAX_EVENT_SCALE)
            return {"event_scale": scale} | given
        return given

    def files(self, root: Path = Path()) -> biobank.BiobankFiles:
        return biobank.biobank_files(root / SYNTHETIC, self.study, self.diseases, self.proteins)

    def writes(self, path: Path) -> bool:
        """Return whether `path` is one of the biobank's files, which need not exist yet."""
        return any(path.match(str(file)) for file in self.files().paths())

    def inputs(self, root: Path) -> Inputs:
        files = self.files(root)
        more = files.study
        tables = (more.scores, more.activity) if more else ()
        return Inputs(
            records=(files.records, *((more.gp_clinical, more.gp_registrations) if more else ())),
            tables=(*tables, *filter(None, [files.scan_scores])),
            kinship=more.kinship if more else None,
            censor_dates=CensorDates.model_validate(biobank.CENSOR_DATES),
            genotypes=tuple(files.genotypes),
            withdrawals=files.withdrawals,
            life_table=files.life_table,
        )
