"""The folders of a study, from the one that the workflow runs in, or from a module's prefix."""

from pathlib import Path

SYNTHETIC = Path("data/synthetic")
DERIVED = Path("derived")
RESULTS = Path("results")
LOGS = Path("logs")
# Work that analyses share, in a folder for each job.
STEPS = DERIVED / "steps"
# A job's settings, inputs and outputs.
JOB_FILE = "job.json"
# Written once the withdrawal list has been applied.
WITHDRAWALS_DONE = DERIVED / ".withdrawals"
# In each analysis's folder of derived/, the list of the shared work that it was made from.
MADE_FROM = "steps.txt"
# In the same folder, the files of each format of `export`, and a mark that the workflow wrote some.
EXPORTS = {"csv": ("analysis.csv", "analysis_codebook.csv"), "dta": ("analysis.dta",)}
EXPORTED = ".exported"
# In a folder of results that the config does not vouch for.
OUT_OF_DATE = "OUT_OF_DATE.txt"
# Caches and notes that are safe to lose, as the rest of .snakemake/ is. It takes no prefix.
SCRATCH = Path(".snakemake/frailbank")
# It is written anew whenever the withdrawal list has yet to be applied.
WITHDRAWAL_ALARM = SCRATCH / "withdrawal_pending"
