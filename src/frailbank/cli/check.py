"""frailbank check"""

import sys
from pathlib import Path

import click

from frailbank.messages import MISTAKE, flush_warnings


@click.command()
@click.option(
    "--configfile",
    type=click.Path(dir_okay=False, path_type=Path),
    help="In place of config/config.yaml.",
)
def check(configfile: Path | None) -> None:
    """List every problem in the config and the inputs' headers.

    It takes seconds and writes nothing. The exit status is 2 if there is a problem; a warning
    does not change it.
    """
    from frailbank.config.check import check_study
    from frailbank.config.reading import choose_config

    findings = check_study(choose_config([configfile] if configfile else []))
    for fact in findings.facts:
        click.echo(fact)
    flush_warnings()
    for problem in findings.problems:
        click.echo(f"Error: {problem}", err=True)
    if count := len(findings.problems):
        click.echo(f"Found {count} problem{'s' * (count > 1)}.", err=True)
        sys.exit(MISTAKE)
    click.echo("Found no problems.")
