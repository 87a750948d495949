"""`riskplan offshore`: design, check, draw and generate offshore grids in the KIRO formats."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from riskplan.cli import common
from riskplan.cli.reading import with_read_options
from riskplan.errors import InputError
from riskplan.solver import Progress
from riskplan.tables import ReadOptions, atomic_path, require_writable

app = typer.Typer(no_args_is_help=True, help="Substations, cables and back-up links for an offshore wind farm.")


class Rule(StrEnum):
    STATEMENT = "statement"
    EVALUATOR = "evaluator"


class OffshoreMethod(StrEnum):
    AUTO = "auto"
    EXTENSIVE = "extensive"


InstanceArgument = Annotated[Path, typer.Argument(help="A KIRO instance, as JSON.")]
SolutionArgument = Annotated[Path, typer.Argument(help="A KIRO solution, as JSON.")]
RuleOption = Annotated[Rule, typer.Option(help="Equation (6) as stated, or as the competition's evaluator has it.")]


@app.command()
@with_read_options
def solve(
    instance: InstanceArgument,
    reading: ReadOptions,
    rule: RuleOption = Rule.STATEMENT,
    risk: common.RiskOption = common.RiskName.NEUTRAL,
    alpha: common.AlphaOption = None,
    p: common.OrderOption = None,
    method: Annotated[OffshoreMethod, typer.Option(help="extensive is for small instances.")] = OffshoreMethod.AUTO,
    gap: common.GapOption = 1e-4,
    time_limit: common.TimeLimitOption = None,
    out: Annotated[Path | None, typer.Option(help="Write the design as a KIRO solution.")] = None,
    report: common.ReportOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Find the design with the least cost of construction and curtailment, and prove it."""
    from riskplan import offshore

    measure, problem = common.risk_measure(risk, alpha, p), offshore.read(instance, reading)
    if any(path and path.exists() and path.samefile(instance) for path in (out, report)):
        raise InputError(f"Writing to {instance} would replace the instance. Name another file.")

    def search(show: Callable[[Progress], None] | None) -> offshore.Result:
        try:
            return offshore.solve(
                problem, measure, rule=rule.value, method=method.value, gap=gap, time_limit=time_limit, progress=show
            )
        except InputError as error:
            raise InputError(f"Solving {instance}: {error}") from None

    common.run_solve(
        search, as_json=as_json, out=out, write=offshore.write, report=common.Report(report, problem, instance)
    )


@app.command()
@with_read_options
def check(
    instance: InstanceArgument,
    solution: SolutionArgument,
    reading: ReadOptions,
    rule: RuleOption = Rule.STATEMENT,
    risk: common.RiskOption = common.RiskName.NEUTRAL,
    alpha: common.AlphaOption = None,
    p: common.OrderOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Score a solution, or list every constraint that it breaks."""
    from riskplan import offshore

    measure, problem = common.risk_measure(risk, alpha, p), offshore.read(instance, reading)
    plan = offshore.read_plan(solution, reading, problem=problem)
    verdict = offshore.check(problem, plan, rule=rule.value, risk=measure)
    for warning in verdict.warnings:
        common.warn(warning)
    if as_json:
        common.print_json({"rule": rule.value, **verdict.to_dict()})
    else:
        print(verdict.summary())
    raise typer.Exit(0 if verdict.feasible else common.EXIT_NO_PLAN)


@app.command("draw")
@with_read_options
def draw_figure(
    instance: InstanceArgument,
    solution: SolutionArgument,
    figure: Annotated[Path, typer.Argument(help="The file to write: .png, .svg or .pdf.")],
    reading: ReadOptions,
    curtailment: Annotated[bool, typer.Option("--curtailment", help="Draw the curtailment, not the map.")] = False,
    rule: RuleOption = Rule.STATEMENT,
) -> None:
    """Draw the map of a solution, or the distribution of its curtailment."""
    from riskplan import offshore
    from riskplan.report.offshore import draw, draw_curtailment

    if figure.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"Cannot draw in {figure}. End the name in .png, .svg or .pdf.")
    require_writable(figure)
    problem = offshore.read(instance, reading)
    plan = offshore.read_plan(solution, reading, problem=problem)
    drawing = draw_curtailment(problem, plan, rule.value) if curtailment else draw(problem, plan)
    with atomic_path(figure) as draft:
        drawing.savefig(draft, dpi=150)


@app.command()
def generate(
    instance: Annotated[Path, typer.Argument(help="The JSON file to write.")],
    turbines: Annotated[int, typer.Option(help="How many turbines the farm has.")] = 40,
    sites: Annotated[int, typer.Option(help="How many places there are for a substation.")] = 12,
    scenarios: Annotated[int, typer.Option(help="How many wind scenarios.")] = 50,
    seed: Annotated[int, typer.Option(help="The same seed gives the same instance.")] = 0,
) -> None:
    """Write a random instance."""
    from riskplan import offshore

    if instance.exists():
        raise InputError(f"{instance} exists already. Name another file, or remove it.")
    offshore.write(offshore.generate(turbines=turbines, sites=sites, scenarios=scenarios, seed=seed), instance)
