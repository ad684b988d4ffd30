"""frailbank fields"""

from pathlib import Path
from typing import Literal

import click

from frailbank.errors import InputError


@click.command()
@click.option(
    "--configfile",
    type=click.Path(dir_okay=False, path_type=Path),
    help="In place of config/config.yaml.",
)
@click.option(
    "--format",
    "style",
    type=click.Choice(["ukbconv", "table-exporter"]),
    default="ukbconv",
    show_default=True,
    help="Field numbers for `ukbconv -i`, or column names for Table Exporter.",
)
def fields(configfile: Path | None, style: Literal["ukbconv", "table-exporter"]) -> None:
    """Print the UK Biobank fields to export for a config.

    The records that the config names need not exist yet.
    """
    from frailbank.cohort.needs import Needs
    from frailbank.config.reading import choose_config, read_config
    from frailbank.records.dictionary import read_dictionary
    from frailbank.records.field_list import field_list
    from frailbank.scans.fields import measurement_slots

    config = read_config(choose_config([configfile] if configfile else []))
    if not config.inputs.records:
        raise InputError(f"{config.path}: the input is a cohort table, so no field is needed.")
    slots, tables = [], set()
    dictionary, every_need = read_dictionary(config.inputs.dictionary), config.needs
    for analysis in config.designs.values():
        slots += [
            x for reader in ("variables", "exposures", "e_score") for x in analysis.slots(reader)
        ]
        every_need.append(Needs(tuple(analysis.histories), None, False))
    for needs in every_need:
        slots += needs.slots if needs.phenotypes else []
        tables.update(needs.tables)
    for scan in config.scans.values():
        slots += measurement_slots(scan.columns, dictionary) if scan.columns else []
    click.echo("\n".join(field_list(slots, style, dictionary)))
    if tables:
        click.echo(f"Export these tables too, whole: {', '.join(sorted(tables))}.", err=True)
