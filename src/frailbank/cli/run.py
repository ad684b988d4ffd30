"""frailbank run"""

import sys

import click


@click.command(
    context_settings={"ignore_unknown_options": True, "help_option_names": ["--help", "-h"]},
    options_metavar="[OPTIONS]",
)
@click.option("--snakemake-output", is_flag=True, help="Show all that Snakemake prints.")
@click.argument("arguments", metavar="[SNAKEMAKE ARGS]", nargs=-1, type=click.UNPROCESSED)
def run(snakemake_output: bool, arguments: tuple[str, ...]) -> None:
    """Run the workflow on the study in this folder.

    Other arguments go to Snakemake. Those most often wanted:

    \b
      --dry-run          show what would run, and why
      --cores N          use N cores, not all
      --configfile F     use F in place of config/config.yaml
      --profile slurm    submit the jobs to Slurm
      --unlock           clear the lock of a run that was killed
    """
    # Snakemake takes a second to import, which `frailbank --help` should not wait for.
    from frailbank.cli.launch import launch

    sys.exit(launch(arguments, snakemake_output))
