"""`riskplan offshore`: design, check, draw and generate offshore grids in the KIRO formats."""

from enum import StrEnum
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from riskplan.cli.options import (
    FigureOption,
    ForceOption,
    JsonOption,
    Limits,
    ReportOption,
    Risk,
    StartOption,
    require_free,
)
from riskplan.cli.runner import (
    Listing,
    Output,
    command,
    figure_output,
    report_output,
    run,
    run_solve,
)
from riskplan.errors import naming
from riskplan.tables import ReadOptions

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


@command(app)
def solve(
    instance: InstanceArgument,
    reading: ReadOptions,
    risk: Risk,
    limits: Limits,
    rule: RuleOption = Rule.STATEMENT,
    method: Annotated[OffshoreMethod, typer.Option(help="extensive is for small instances.")] = OffshoreMethod.AUTO,
    start: StartOption = None,
    out: Annotated[Path | None, typer.Option(help="Write the design as a KIRO solution.")] = None,
    figure: FigureOption = None,
    report: ReportOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the design with the least cost of construction and curtailment, and prove it."""
    from riskplan import offshore

    measure, problem = risk.measure(), offshore.read(instance, reading)
    first = None if start is None else offshore.read_plan(start, reading, problem=problem)

    def search(**keywords: Any) -> offshore.Result:
        with naming(f"Solving {instance}"):
            return offshore.solve(problem, measure, rule=rule.value, method=method.value, start=first, **keywords)

    run_solve(
        search,
        Output("--out", out, offshore.write_plan, needs_plan=True),
        figure_output(figure, lambda result: _drawings().draw(problem, result)),
        report_output(report, problem, instance),
        as_json=as_json,
        **vars(limits),
    )


@command(app)
def check(
    instance: InstanceArgument,
    solution: SolutionArgument,
    reading: ReadOptions,
    risk: Risk,
    rule: RuleOption = Rule.STATEMENT,
    figure: FigureOption = None,
    as_json: JsonOption = False,
) -> None:
    """Score a solution, or list every constraint that it breaks. Only a feasible one is drawn."""
    from riskplan import offshore

    measure, problem = risk.measure(), offshore.read(instance, reading)
    plan = offshore.read_plan(solution, reading, problem=problem)
    verdict = offshore.check(problem, plan, rule=rule.value, risk=measure)
    shown = Listing({"rule": rule.value, **verdict.to_dict()}, verdict.summary(), verdict.feasible)
    drawing = figure_output(figure if verdict.feasible else None, lambda _: _drawings().draw(problem, plan))
    run(lambda: verdict, drawing, as_json=as_json, listing=lambda _: shown)


def _drawings() -> Any:
    return import_module("riskplan.report.offshore")


@command(app, "draw")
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

    problem = offshore.read(instance, reading)
    plan = offshore.read_plan(solution, reading, problem=problem)
    draw = partial(_drawings().draw_curtailment, rule=rule.value) if curtailment else _drawings().draw
    drawing = figure_output(figure, partial(draw, problem), "FIGURE")
    run(lambda: plan, drawing, as_json=False, listing=lambda _: Listing({}, f"Wrote {figure}."))


@command(app)
def generate(
    instance: Annotated[Path, typer.Argument(help="The JSON file to write.")],
    turbines: Annotated[int, typer.Option(help="How many turbines the farm has.")] = 40,
    sites: Annotated[int, typer.Option(help="How many places there are for a substation.")] = 12,
    scenarios: Annotated[int, typer.Option(help="How many wind scenarios.")] = 50,
    seed: Annotated[int, typer.Option(help="The same seed gives the same instance.")] = 0,
    force: ForceOption = False,
) -> None:
    """Write a random instance."""
    from riskplan import offshore

    require_free([instance], force)
    offshore.write(offshore.generate(turbines=turbines, sites=sites, scenarios=scenarios, seed=seed), instance)
