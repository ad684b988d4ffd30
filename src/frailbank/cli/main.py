"""The group of commands, and what they share: plain errors and visible warnings."""

import sys
from importlib import import_module
from typing import Any

import click

from frailbank.messages import MISTAKE, explain, show_warnings

# Each is the click command of that name in the module of that name.
COMMANDS = ("init", "check", "fields", "run", "cohort", "fit", "predict", "compare")


class Commands(click.Group):
    """Imports a command only when it is called, so that none pays for another's libraries."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(import_module(f"frailbank.cli.{cmd_name}"), cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with show_warnings():
                return super().invoke(ctx)
        except BrokenPipeError:
            raise  # As in `frailbank fields | head`, which click ends quietly.
        except Exception as error:
            if (cause := explain(error)) is None:
                raise
            click.echo(f"Error: {cause}", err=True)
            sys.exit(MISTAKE)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="frailbank")
def main() -> None:
    """From raw UK Biobank records to a marginalized frailty illness-death analysis."""
