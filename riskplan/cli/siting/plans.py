"""The siting commands about one plan, and the one that makes a case."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from riskplan.cli.common import JsonOption, Report, ReportOption, run_solve, warn
from riskplan.cli.siting.options import (
    Case,
    ForceOption,
    GammaOption,
    PlanArgument,
    Risk,
    Search,
    SeedOption,
    TableOption,
)
from riskplan.cli.siting.output import TABLE_SUFFIXES, leave, require_case_name, require_suffix, show
from riskplan.errors import InputError
from riskplan.solver.result import format_amount
from riskplan.tables import require_writable


def solve(
    case: Case,
    risk: Risk,
    gamma: GammaOption = None,
    *,
    search: Search,
    out: Annotated[Path | None, typer.Option("--out", help="Write the plan: .csv, .xlsx, .json or .nc.")] = None,
    report: ReportOption = None,
    as_json: JsonOption = False,
) -> None:
    """Choose farms, lines and turbines, and prove how near the optimum they are."""
    from riskplan import siting

    require_suffix(out, (*TABLE_SUFFIXES, ".json"))
    measure, problem = risk.measure(), case.read()
    keywords = search.keywords(case, problem)
    run_solve(
        lambda progress: siting.solve(problem, measure, gamma, progress=progress, **keywords),
        as_json=as_json,
        out=out,
        write=siting.write_plan,
        report=Report(report, problem, case.path),
    )


def check(case: Case, plan: PlanArgument, risk: Risk, gamma: GammaOption = None, as_json: JsonOption = False) -> None:
    """Score a plan without a solver, and list every constraint that it breaks."""
    from riskplan import siting

    measure, problem = risk.measure(), case.read()
    scored = siting.check(problem, case.read_plan(plan, problem), risk=measure, gamma=gamma)
    amounts = {"objective": scored.objective, **{f"  {part}": cost for part, cost in scored.costs.items()}}
    lines = ["feasible" if scored.feasible else "infeasible", *scored.violations]
    lines += [f"{name:<11} {format_amount(amount)}" for name, amount in amounts.items()]
    show({"feasible": scored.feasible, **vars(scored)}, "\n".join(lines), as_json)
    leave(planned=scored.feasible)


def evaluate(
    case: Case,
    plan: PlanArgument,
    risk: Risk,
    scenarios: Annotated[
        Path | None, typer.Option("--scenarios", help="Use the scenarios of this folder, workbook or netCDF file.")
    ] = None,
    fresh: Annotated[int | None, typer.Option("--fresh", help="Use this many new scenarios of the case.")] = None,
    seed: SeedOption = 0,
    extreme: Annotated[float, typer.Option("--extreme", help="Shortages beyond this quantile are extreme.")] = 0.95,
    confidence: Annotated[
        float | None, typer.Option("--confidence", help="Add intervals at this level. With --fresh, 0.95 by default.")
    ] = None,
    out: TableOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show a plan's shortages, and each node's share of the risk, on the case's scenarios or on others."""
    from riskplan import siting
    from riskplan.siting.analysis import intervals, listing, sampling
    from riskplan.siting.files import read_scenarios

    if scenarios is not None and fresh is not None:
        raise InputError("Both --scenarios and --fresh are given. Choose one.")
    require_suffix(out, TABLE_SUFFIXES)
    if out is not None:
        require_writable(out)
    measure, problem = risk.measure(), case.read()
    judged = case.read_plan(plan, problem)
    if scenarios is not None:
        problem = problem.with_scenarios(read_scenarios(scenarios, case.reading, problem=problem))
    elif fresh is not None:
        for warning in sampling.sampling_warnings(problem):
            warn(warning)
        problem = sampling.draw(problem, fresh, seed, sampling.Purpose.EVALUATION)
        if confidence is None and fresh >= intervals.FEWEST_SCENARIOS:
            confidence = 0.95
    scores = siting.evaluate(judged, problem, risk=measure, extreme=extreme, confidence=confidence)
    if out is not None:
        listing.write_dataset(out, scores)
    fields = listing.evaluation_fields(scores)
    show(fields, listing.evaluation_text(fields), as_json)


class Kind(StrEnum):
    SIMULATED = "simulated"
    HISTORICAL = "historical"


def generate(
    path: Annotated[Path, typer.Argument(metavar="CASE", help="The case to write: a folder, a .xlsx or a .nc file.")],
    nodes: Annotated[int, typer.Option("--nodes", help="How many demand nodes.")] = 7,
    sites: Annotated[int, typer.Option("--sites", help="How many candidate sites.")] = 6,
    scenarios: Annotated[int, typer.Option("--scenarios", help="How many scenarios.")] = 500,
    farms: Annotated[int | None, typer.Option("--farms", help="How many farms to build. By default 3.")] = None,
    kind: Annotated[Kind, typer.Option("--kind", help="The paper's two kinds of scenarios.")] = Kind.SIMULATED,
    seed: SeedOption = 0,
    force: ForceOption = False,
) -> None:
    """Write a random case as in the paper. With no options, the example case to start from."""
    from riskplan import siting

    require_case_name(path, force)
    problem = siting.generate(
        nodes=nodes,
        sites=sites,
        scenarios=scenarios,
        farms=min(3, sites) if farms is None else farms,
        kind=kind.value,
        seed=seed,
    )
    siting.write(problem, path)
    print(f"Wrote {path}: {nodes} nodes, {sites} sites, {scenarios:,} scenarios.")
