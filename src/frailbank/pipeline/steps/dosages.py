from pathlib import Path

from frailbank.aggregates import Aggregates
from frailbank.audit import Audit
from frailbank.genotypes.dosages import read_dosages
from frailbank.genotypes.settings import MatchSettings
from frailbank.genotypes.variants import read_variants
from frailbank.pipeline.frames import write_frame
from frailbank.records.withdrawals import read_withdrawals


def run(
    files: list[Path],
    samples: Path | None,
    variants: Path | None,
    settings: MatchSettings,
    withdrawals: Path | None,
    out: Path,
    out_summary: Path,
) -> None:
    audit, withdrawn = Audit(), read_withdrawals(withdrawals)
    dosages = read_dosages(files, read_variants(variants), settings, withdrawn, audit, samples)
    write_frame(dosages.table, out)
    Aggregates({"variant_fates": dosages.fates}, audit).write(out_summary)
