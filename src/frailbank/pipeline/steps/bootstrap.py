from pathlib import Path

from frailbank.analysis.fitting.store import load_fits, save_fits
from frailbank.analysis.inference.bootstrap import resample
from frailbank.analysis.sample.strata import Sample


def run(
    sample: Path, fits: Path, start: int, stop: int, seed: int, threads: int, out: Path
) -> None:
    shard = resample(Sample.read(sample), load_fits(fits), range(start, stop), seed, threads)
    save_fits(shard, out)
