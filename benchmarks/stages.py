"""Time and peak memory of each stage of the workflow, on synthetic biobanks of given sizes.

    .venv/bin/python benchmarks/stages.py 500000 5000000

Each job's log ends with its own figures. A stage's time is the sum over its jobs, imports included,
and its memory is the most that any of them held.
"""

import argparse
import json
import re
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from frailbank.bundle import bundled

STAGES = (
    *("simulate", "withdrawals", "tidy", "ingest", "dosages", "birth_dates", "phenotype", "cohort"),
    *("e_score", "g_score", "scores", "sample", "fit", "bootstrap", "summarise"),
    *("tables", "figures", "report"),
)
LOG = re.compile(r"Started (\w+) .*Finished \w+ in ([\d.]+) s, with (\d+) MB", re.DOTALL)


def run_study(folder: Path, participants: int, cores: str) -> float:
    """Run the default config at this size, and return the seconds that it took."""
    command = [
        *(sys.executable, "-m", "snakemake", "--snakefile", bundled("workflow/Snakefile")),
        *("--cores", cores, "--configfile", bundled("config/config.yaml")),
        *("--config", f"synthetic={json.dumps({'participants': participants})}"),
    ]
    started = time.perf_counter()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr[-3000:])
    return time.perf_counter() - started


def measure(participants: int, cores: str, scratch: Path | None) -> dict[str, tuple[float, int]]:
    """Seconds and megabytes, by stage."""
    stages = dict.fromkeys(STAGES, (0.0, 0))
    with TemporaryDirectory(dir=scratch) as folder:
        elapsed = run_study(Path(folder), participants, cores)
        for log in Path(folder, "logs").rglob("*.log"):
            stage, seconds, megabytes = LOG.search(log.read_text(encoding="utf-8")).groups()
            total, peak = stages[stage]
            stages[stage] = total + float(seconds), max(peak, int(megabytes))
    return stages | {"whole run, by the clock": (elapsed, max(peak for _, peak in stages.values()))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("participants", type=int, nargs="+")
    parser.add_argument("--cores", default="all")
    parser.add_argument("--scratch", type=Path, help="where to run; by default, $TMPDIR")
    args = parser.parse_args()
    runs = [measure(size, args.cores, args.scratch) for size in args.participants]

    print("| Stage |", *(f"{size:,}: s | MB |" for size in args.participants))
    print("|---|" + "--:|--:|" * len(runs))
    for stage in runs[0]:
        print(f"| {stage} |", *(f"{run[stage][0]:.1f} | {run[stage][1]:,} |" for run in runs))


if __name__ == "__main__":
    main()
