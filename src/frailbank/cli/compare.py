"""frailbank compare"""

import click

from frailbank.config.layout import DERIVED, RESULTS


@click.command()
@click.argument("a")
@click.argument("b")
@click.option(
    "--min-count",
    type=click.IntRange(min=1),
    metavar="N",
    help="Mask counts below this.  [default: the higher of the two analyses']",
)
def compare(a: str, b: str, min_count: int | None) -> None:
    """Show the cases gained and lost from A to B, and how far each estimate moved.

    A and B are names of analyses in results/, or result folders. Cases are matched person by
    person in the cohort tables under derived/, where those are at hand.
    """
    # polars is slow to import, which `frailbank --help` should not wait for.
    from frailbank.report.compare import Results, describe_changes

    first, second = (Results.find(given, RESULTS, DERIVED) for given in (a, b))
    click.echo(describe_changes(first, second, min_count))
