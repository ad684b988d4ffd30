"""frailbank fit"""

from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

import click

from frailbank.analysis.settings import (
    FrailtySettings,
    Incidence,
    ModelSettings,
    Resampling,
    SummarySettings,
)
from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.messages import flush_warnings, log, write_log
from frailbank.models.registry import MAIN, MODELS
from frailbank.report.settings import About, FigureSettings, Methods, TableSettings
from frailbank.steps.fingerprints import checksum

FILE = click.Path(dir_okay=False, path_type=Path)
_PACKAGES = ("frailbank", "matplotlib", "numba", "numpy", "polars", "scipy")
_TABLES = ("life_table", "incidence_table")


def _split(ctx: click.Context, option: click.Parameter, given: str | None) -> list[str] | None:
    return None if given is None else [part.strip() for part in given.split(",") if part.strip()]


def _pairs(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict | None:
    pairs = [text.partition("=") for text in given]
    if not all(map(all, pairs)):
        raise click.BadParameter("write COLUMN=LEVEL, such as smoking=never")
    return {name.strip(): level.strip() for name, _, level in pairs} or None


@click.command()
@click.argument("cohort", type=FILE)
@click.option(
    "--out",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="For tables/, figures/ and report.html.",
)
@click.option("--z12", metavar="A,B", callback=_split, help="Covariates of onset.")
@click.option("--z13", metavar="A,B", callback=_split, help="Covariates of death without it.")
@click.option("--z23", metavar="A,B", callback=_split, help="Covariates of death after onset.")
@click.option("--strata", metavar="COLUMN", help="Fit each value of this column apart.")
@click.option("--categorical", metavar="A,B", callback=_split, help="Numbers that are categories.")
@click.option(
    "--reference",
    metavar="COLUMN=LEVEL",
    multiple=True,
    callback=_pairs,
    help="A category's reference level. May be repeated.",
)
@click.option("--variables", type=FILE, help="A YAML file like a config's `variables` block.")
@click.option(
    "--frailty",
    type=click.Choice(["gamma", "inverse_gaussian"]),
    default="gamma",
    show_default=True,
    help="The frailty's distribution.",
)
@click.option("--life-table", type=FILE, help="The hazard of death below the minimum entry age.")
@click.option("--life-table-period", metavar="YYYY-YYYY", help="The sheet of an ONS workbook.")
@click.option("--incidence-table", type=FILE, help="The hazard of onset below that age.")
@click.option("--incidence-period", metavar="YYYY", help="If that table has several periods.")
@click.option("--incidence-site", metavar="CODE", help="If that table has several diseases.")
@click.option(
    "--since-onset",
    metavar="1,3,5",
    help="Where steps of time since onset end, or none. By default its effect is a smooth curve.",
)
@click.option(
    "--min-entry-age", type=float, metavar="AGE", help="Follow-up starts no earlier than this age."
)
@click.option(
    "--subsample",
    type=int,
    default=0,
    metavar="N",
    help="Also fit to everyone with an event and N of the others.",
)
@click.option(
    "--bootstrap",
    type=int,
    default=100,
    metavar="B",
    show_default=True,
    help="Replicates; with 0, standard errors are analytic.",
)
@click.option(
    "--seed",
    type=int,
    default=1,
    metavar="S",
    show_default=True,
    help="For the bootstrap and the subsample.",
)
@click.option("--ages", metavar="50,60", callback=_split, help="Where to give baseline hazards.")
@click.option(
    "--min-count",
    type=int,
    default=5,
    metavar="N",
    show_default=True,
    help="Mask counts below this.",
)
@click.option("--disease", default="disease", metavar="NAME", help="The disease, for captions.")
@click.option("--time-label", default="Age", metavar="TEXT", help="If the time scale is not age.")
@click.option(
    "--save-fit",
    type=FILE,
    help="For `frailbank predict`. Keep it with the cohort: it holds event ages.",
)
def fit(cohort: Path, out: Path, save_fit: Path | None, **options: Any) -> None:
    """Fit the Cox and the frailty models to a cohort table.

    COHORT has the columns id, entry_age, onset_age, exit_age and died. By default each further
    column is a covariate of all three transitions; --z23 "" gives a transition none, and A:B is
    an interaction.
    """
    # The models take a second to import, which `frailbank --help` should not wait for.
    from frailbank.analysis.fitting.per_stratum import require_what_was_asked
    from frailbank.analysis.inference.bootstrap import every_core
    from frailbank.analysis.pipeline import conclude, fit_and_resample
    from frailbank.analysis.sample.strata import select_sample
    from frailbank.analysis.summarise import summarise
    from frailbank.covariates.variables import Defined, columns_read
    from frailbank.files.yaml import read_yaml
    from frailbank.records.cohort_table import read_cohort
    from frailbank.records.life_table import read_life_table
    from frailbank.report.figures import write_figures
    from frailbank.report.page import write_page
    from frailbank.report.tables import write_tables

    model, resampling = ModelSettings.from_flags(options), Resampling.from_flags(options)
    grid, masking = SummarySettings.from_flags(options), TableSettings.from_flags(options)
    _check_flags(options)
    inputs = [cohort, *filter(None, map(options.get, (*_TABLES, "variables")))]
    _check_files(inputs, out, save_fit)
    audit, life_table = Audit(), options["life_table"]
    mortality = read_life_table(life_table, options["life_table_period"]) if life_table else None
    incidence = Incidence.from_flags(options).read(audit)
    listed = options["variables"] and read_yaml(options["variables"])
    source = str(options["variables"] or "--categorical or --reference")
    defined = Defined.of(listed, options["categorical"], options["reference"], source)
    table = read_cohort(cohort, audit, columns_read(model.columns, defined))
    sample = select_sample(table, model, mortality, audit, incidence, variables=defined)

    with write_log(out / "fit.log"):
        frailty, threads = FrailtySettings(law=options["frailty"]), every_core()
        models = [one for one in MODELS.values() if resampling.subsample or not one.subsample]
        fits = fit_and_resample(sample, models, frailty, resampling, model.since_onset, threads)
        results = conclude(sample, fits, audit, threads=threads)
        log.info("Writing the tables, the figures and the report")
        aggregates = summarise(results, grid, threads)
        about = _about(
            inputs,
            options,
            model.model_copy(update={"strata": sample.selection.strata}),
            resampling,
        )
        write_tables(aggregates, out / "tables", masking, about)
        write_figures(aggregates, out / "figures", FigureSettings(), masking, about)
        write_page(aggregates, out / "report.html", masking, about)
        if save_fit:
            results.save(save_fit)
    flush_warnings()
    click.echo(f"The results are in {out}. Start with {out / 'report.html'}.")
    # Whatever could be fitted has been written, but a script must learn of any failure.
    require_what_was_asked(fits, MAIN, model.since_onset)


def _check_flags(options: dict[str, Any]) -> None:
    for table in _TABLES:
        if options[table] and options["min_entry_age"] is None:
            flag = f"--{table}".replace("_", "-")
            raise InputError(f"{flag} needs --min-entry-age: the table is used below that age.")
    if options["life_table_period"] and not options["life_table"]:
        raise InputError("--life-table-period has no effect without --life-table.")


def _check_files(inputs: list[Path], out: Path, save_fit: Path | None) -> None:
    inputs = [path.resolve() for path in inputs]
    if save_fit and save_fit.resolve() in inputs:
        raise InputError(f"--save-fit {save_fit} is one of the inputs. Choose another name.")
    if save_fit and save_fit.resolve().is_relative_to(out.resolve()):
        raise InputError(
            f"--save-fit {save_fit} lies in --out, which is meant to be shared, and a saved fit "
            "holds event ages. Save it beside the cohort table."
        )
    for path in inputs:
        if path.parent in (out.resolve() / "tables", out.resolve() / "figures"):
            raise InputError(f"{path} lies in a folder that --out fills. Choose another --out.")


def _about(
    inputs: list[Path], options: dict[str, Any], model: ModelSettings, resampling: Resampling
) -> About:
    given = {key: value for key, value in options.items() if value is not None}
    chosen = {
        "life_table": [options["life_table_period"]],
        "incidence": [options["incidence_site"], options["incidence_period"]],
    }
    return About(
        analysis=inputs[0].name.partition(".")[0],
        synthetic=False,
        disease=options["disease"],
        time_label=options["time_label"],
        methods=Methods(model=model, resampling=resampling, chosen=chosen),
        settings={k: v.name if isinstance(v, Path) else v for k, v in sorted(given.items())},
        provenance={
            "packages": {"python": python_version()} | {name: version(name) for name in _PACKAGES},
            "inputs": {path.name: checksum(path) for path in inputs},
            "seeds": {"bootstrap and subsample": resampling.seed},
        },
    )
