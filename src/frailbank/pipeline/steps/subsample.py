from pathlib import Path

from frailbank.analysis.sample.strata import Sample, draw_subsample


def run(sample: Path, size: int, seed: int, out: Path) -> None:
    draw_subsample(Sample.read(sample), size, seed).write(out)
