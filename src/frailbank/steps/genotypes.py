"""The step that reads the genotypes."""

from pathlib import Path

from frailbank.aggregates import Aggregates
from frailbank.audit import Audit
from frailbank.genotypes.dosages import read_dosages
from frailbank.genotypes.settings import MatchSettings
from frailbank.genotypes.variants import read_variants
from frailbank.records.withdrawals import read_withdrawals
from frailbank.steps.frames import write_frame


def dosages(
    files: list[Path],
    samples: Path | None,
    variants: Path | None,
    settings: MatchSettings,
    withdrawals: Path | None,
    out: Path,
    aggregates: Path,
) -> None:
    audit, withdrawn = Audit(), read_withdrawals(withdrawals)
    found = read_dosages(files, read_variants(variants), settings, withdrawn, audit, samples)
    write_frame(found.table, out)
    Aggregates({"variant_fates": found.fates}, audit).write(aggregates)
