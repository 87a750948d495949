"""The command line. Its modules import the library inside their commands, so that `--help` is quick."""

import sys
from typing import Annotated

import typer

from riskplan import __version__
from riskplan.cli import data, network, offshore, siting
from riskplan.errors import InputError, SolverError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _name, _group in {"siting": siting, "offshore": offshore, "network": network, "data": data}.items():
    app.add_typer(_group.app, name=_name)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"riskplan {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Plan wind power grids under uncertainty, with proven bounds."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit with its code."""
    try:
        app(arguments, prog_name="riskplan")
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except SolverError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
