"""The siting commands that solve many times."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskplan.cli.common import (
    AlphaOption,
    JsonOption,
    OrderOption,
    Report,
    ReportOption,
    RiskName,
    require_destinations,
    risk_measure,
    warn,
)
from riskplan.cli.siting.options import (
    Case,
    ForceOption,
    GammaOption,
    Group,
    Limits,
    MethodName,
    MethodOption,
    RequiredRisk,
    Risk,
    Search,
    SeedOption,
    TableOption,
    Workers,
    numbers,
)
from riskplan.cli.siting.output import (
    attempt,
    leave,
    require_case_name,
    run_points,
    show,
    show_bar,
)

if TYPE_CHECKING:
    from riskplan.risk import RiskMeasure

ReplicationsOption = Annotated[int, typer.Option("--replications", help="How many independent samples to solve.")]


@dataclass(frozen=True)
class Risks(Group):
    risk: Annotated[
        list[RiskName] | None, typer.Option("--risk", help="A risk measure. Repeatable. By default neutral.")
    ] = None
    alpha: AlphaOption = None
    p: OrderOption = None

    def measures(self) -> "list[RiskMeasure | None]":
        names = list(dict.fromkeys(self.risk or [RiskName.NEUTRAL]))
        if names == [RiskName.NEUTRAL]:
            warn("gamma has no effect without a risk measure. Add --risk cvar, hmcr or worst.")

        def given(value: float | None, name: RiskName, users: set[RiskName]) -> float | None:
            # Passed to a measure that ignores it only if all do, which draws a warning.
            return value if name in users or not users & set(names) else None

        tails, moments = {RiskName.CVAR, RiskName.HMCR}, {RiskName.HMCR}
        return [risk_measure(name, given(self.alpha, name, tails), given(self.p, name, moments)) for name in names]


def sweep(
    case: Case,
    gammas: Annotated[str, typer.Option("--gammas", help="START:STOP:STEP, STOP included, or a list with commas.")],
    risks: Risks,
    search: Search,
    workers: Workers,
    store: Annotated[
        Path | None, typer.Option("--store", help="Save each finished point to this JSON file, and resume from it.")
    ] = None,
    out: TableOption = None,
    report: ReportOption = None,
    as_json: JsonOption = False,
) -> None:
    """Solve at many prices of risk. The limits hold for each point."""
    prices = numbers("--gammas", gammas)
    require_destinations(store=store, out=out, report=report)
    with workers.open() as executor:
        from riskplan.siting import analysis

        measures, problem = risks.measures(), case.read()
        keywords = {**search.keywords(case, problem), "store": store, "executor": executor, "progress": show_bar()}
        run_points(
            lambda: analysis.sweep(problem, measures, prices, **keywords),
            as_json,
            out,
            Report(report, problem, case.path),
        )


def frontier(
    case: Case,
    risk: RequiredRisk,
    limits: Limits,
    workers: Workers,
    budgets: Annotated[
        str | None, typer.Option("--budgets", help="Risks in MW: START:STOP:STEP, or a list with commas.")
    ] = None,
    points: Annotated[int, typer.Option("--points", help="Without --budgets: how many to spread evenly.")] = 8,
    method: MethodOption = MethodName.AUTO,
    out: TableOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the cheapest plan for each budget of risk."""
    listed = None if budgets is None else numbers("--budgets", budgets)
    with workers.open() as executor:
        from riskplan.siting import analysis

        measure, problem = risk.measure(), case.read()
        keywords = {**vars(limits), "method": method.value, "executor": executor, "progress": show_bar()}
        run_points(lambda: analysis.frontier(problem, measure, listed, points=points, **keywords), as_json, out)


def stability(
    case: Case,
    risk: Risk,
    limits: Limits,
    workers: Workers,
    gamma: GammaOption = None,
    sizes: Annotated[str, typer.Option("--sizes", help="Numbers of scenarios, with commas.")] = "100,300,1000,3000",
    replications: ReplicationsOption = 10,
    reference_size: Annotated[
        int, typer.Option("--reference-size", help="How many fresh scenarios score each plan.")
    ] = 100_000,
    seed: SeedOption = 0,
    out: TableOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show how cost and chosen sites change with the number of scenarios."""
    sampling = {"sizes": numbers("--sizes", sizes), "replications": replications, "reference_size": reference_size}
    with workers.open() as executor:
        from riskplan.siting import analysis

        measure, problem = risk.measure(), case.read()
        keywords = {**vars(limits), **sampling, "seed": seed, "executor": executor, "progress": show_bar()}
        run_points(lambda: analysis.stability(problem, measure, gamma, **keywords), as_json, out)


def trust(
    case: Case,
    risk: Risk,
    limits: Limits,
    workers: Workers,
    plan: Annotated[
        Path | None, typer.Argument(metavar="[PLAN]", help="The plan to judge. By default the case's optimum.")
    ] = None,
    gamma: GammaOption = None,
    replications: ReplicationsOption = 20,
    size: Annotated[
        int | None, typer.Option("--size", help="Scenarios in each sample. By default as many as the case has.")
    ] = None,
    confidence: Annotated[float, typer.Option("--confidence", help="The level of the interval.")] = 0.95,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Give a confidence interval on how far a plan is from the true optimum."""
    with workers.open() as executor:
        from riskplan.siting import analysis, solve

        measure, problem = risk.measure(), case.read()
        if plan is not None:
            judged = case.read_plan(plan, problem)
        else:
            result, interrupted = attempt(lambda: solve(problem, measure, gamma, **vars(limits)))
            if interrupted or result.plan is None:
                show(result.to_dict(), result.summary(), as_json)
                leave(planned=False, interrupted=interrupted)
            judged = result.plan
        sampling = {"replications": replications, "size": size, "confidence": confidence, "seed": seed}
        keywords = {**vars(limits), **sampling, "executor": executor, "progress": show_bar()}
        interval, interrupted = attempt(lambda: analysis.gap_interval(problem, judged, measure, gamma, **keywords))
    show(interval.to_dict(), interval.summary(), as_json)
    leave(planned=True, interrupted=interrupted)


def value(
    case: Case,
    risk: RequiredRisk,
    limits: Limits,
    workers: Workers,
    gamma: GammaOption = None,
    as_json: JsonOption = False,
) -> None:
    """Give the value of the stochastic solution and of perfect information."""
    with workers.open() as executor:
        from riskplan.siting import analysis

        measure, problem = risk.measure(), case.read()
        keywords = {**vars(limits), "executor": executor, "progress": show_bar()}
        found, interrupted = attempt(lambda: analysis.value(problem, measure, gamma, **keywords))
    show(found.to_dict(), found.summary(), as_json)
    leave(planned=found.result.plan is not None, interrupted=interrupted)


def reduce(
    case: Case,
    scenarios: Annotated[int, typer.Option("--scenarios", help="How many scenarios to keep.")],
    risk: RequiredRisk,
    limits: Limits,
    gamma: GammaOption = None,
    rounds: Annotated[int, typer.Option("--rounds", help="How often to solve and group afresh, at most.")] = 4,
    out: Annotated[Path | None, typer.Option("--out", help="Write the smaller case: a folder, .xlsx or .nc.")] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Merge scenarios, keeping the tail, and measure the error on all of them."""
    from riskplan.siting import analysis, files

    measure, problem = risk.measure(), case.read()
    if out is not None:
        require_case_name(out, force)
    keywords = {**vars(limits), "rounds": rounds}
    found, interrupted = attempt(lambda: analysis.reduce(problem, scenarios, measure, gamma, **keywords))
    try:
        if out is not None:
            files.write(found.problem, out)
    finally:
        show(found.to_dict(), found.summary(), as_json)
    leave(planned=found.result.plan is not None, interrupted=interrupted)
