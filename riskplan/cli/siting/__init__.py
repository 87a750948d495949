"""`riskplan siting`."""

import typer

from riskplan.cli.siting import plans, studies
from riskplan.cli.siting.options import grouped

app = typer.Typer(no_args_is_help=True, help="Site wind farms under risk.")
app.command()(plans.generate)
for _command in (
    plans.solve,
    plans.check,
    plans.evaluate,
    studies.sweep,
    studies.frontier,
    studies.value,
    studies.trust,
    studies.stability,
    studies.reduce,
):
    app.command()(grouped(_command))
