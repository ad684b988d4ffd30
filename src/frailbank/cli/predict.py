"""frailbank predict"""

from pathlib import Path
from typing import Any

import click

from frailbank.analysis.settings import Horizon
from frailbank.audit import Audit
from frailbank.caveats.kinds import Weight
from frailbank.errors import InputError
from frailbank.messages import flush_warnings

FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("fit", type=FILE)
@click.argument("people", type=click.Path(path_type=Path))
@click.option("--out", required=True, type=FILE, help="The table of risks, as TSV.")
@click.option("--years", type=float, metavar="N", help="The risk within N years.  [default: 10]")
@click.option("--until-age", type=float, metavar="AGE", help="The risk up to this age instead.")
@click.option("--model", metavar="NAME", help="Such as frailty_since_onset.  [default: frailty]")
def predict(fit: Path, people: Path, out: Path, **options: Any) -> None:
    """Predict the risk of onset for each person in a table, from a saved fit.

    FIT is derived/ANALYSIS/fit.npz, or comes from `frailbank fit --save-fit`. PEOPLE has the
    columns id and entry_age, at which each is healthy, and the raw values of the fit's variables.
    """
    # The models take a second to import, which `frailbank --help` should not wait for.
    from frailbank.analysis.fitting.store import load_saved
    from frailbank.analysis.prediction.new_people import NewPeople
    from frailbank.files.tables import read_table
    from frailbank.records.ids import ID_NAMES, read_ids
    from frailbank.report.formats import write_tsv

    horizon = Horizon.from_flags(options)
    if out.resolve() in (fit.resolve(), people.resolve()):
        raise InputError(f"--out {out} is one of the inputs. Choose another name.")
    table = read_table(people, expect=(ID_NAMES, "entry_age"))
    column = table.find(*ID_NAMES) or "id"
    table.cells(column).required()
    saved, audit = load_saved(fit), Audit()
    audit.warn(*(caveat for caveat in saved.caveats if caveat.kind.weight <= Weight.CONCLUSION))
    risks = NewPeople(saved.fits, table, audit, options["model"]).onset_risk(horizon)
    write_tsv(risks.drop("row").insert_column(0, read_ids(table, column)), out)
    flush_warnings()
    click.echo(f"Wrote the risks of {len(risks):,} people to {out}.")
