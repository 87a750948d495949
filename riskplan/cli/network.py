"""`riskplan network`: design, check, tabulate and generate survivable collection networks."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskplan.cli.common import (
    EXIT_INTERRUPTED,
    EXIT_NO_PLAN,
    GapOption,
    JsonOption,
    Report,
    ReportOption,
    TimeLimitOption,
    print_json,
    require_destinations,
    run_solve,
    warn,
)
from riskplan.cli.reading import with_read_options
from riskplan.errors import InputError
from riskplan.solver.result import Interrupted, Progress, format_amount
from riskplan.tables import ReadOptions, atomic_path, require_writable, write_table

if TYPE_CHECKING:
    from riskplan.network import Plan, Problem, Result

app = typer.Typer(no_args_is_help=True, help="Cables that carry every turbine's power after any k failures.")

_FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
_NODES_PROVEN_QUICKLY = 40


class Method(StrEnum):
    AUTO = "auto"
    CUTSET = "cutset"
    FLOW = "flow"
    BILEVEL = "bilevel"


def _layout_option(flag: str, text: str) -> Any:
    return typer.Option(flag, help=text, rich_help_panel="Layouts", show_default=False)


Case = Annotated[Path, typer.Argument(help="A case folder, or a layout with the columns name, kind, x and y.")]
Failures = Annotated[int, typer.Option("--failures", help="How many cables may fail together (k).")]
MethodOption = Annotated[Method, typer.Option("--method", help="auto, or one of the paper's formulations.")]
Figure = Annotated[Path | None, typer.Option("--figure", help="Draw the design in a .png, .svg or .pdf file.")]
Capacity = Annotated[int | None, _layout_option("--capacity", "The turbines that a cable carries. Costs are lengths.")]
Catalogue = Annotated[Path | None, _layout_option("--catalogue", "A table of cable types: capacity, cost_per_length.")]
Crossings = Annotated[
    bool | None, _layout_option("--allow-crossings/--ban-crossings", "A layout bans them by default.")
]
Clearance = Annotated[float | None, _layout_option("--clearance", "How far a cable keeps from nodes that it passes.")]


@app.command()
@with_read_options
def solve(
    case: Case,
    reading: ReadOptions,
    failures: Failures,
    protected: Annotated[int, typer.Option(help="How many cables may be protected (k').")] = 0,
    method: MethodOption = Method.AUTO,
    gap: GapOption = 0.0,
    time_limit: TimeLimitOption = None,
    start: Annotated[Path | None, typer.Option(help="A design to improve on.")] = None,
    out: Annotated[Path | None, typer.Option(help="Write the design as .json, .csv or .xlsx.")] = None,
    figure: Figure = None,
    report: ReportOption = None,
    as_json: JsonOption = False,
    capacity: Capacity = None,
    catalogue: Catalogue = None,
    allow_crossings: Crossings = None,
    clearance: Clearance = None,
) -> None:
    """Find the cheapest design that survives. Give a real farm a --time-limit or a --gap."""
    from riskplan import network

    _require_figure(figure, out=out, report=report)
    _require_table(out)
    problem = _read(case, reading, capacity, catalogue, allow_crossings, clearance)
    first = None if start is None else network.read_plan(start, reading)
    if problem.proposed and time_limit is None and not gap and len(problem.nodes) > _NODES_PROVEN_QUICKLY:
        warn("Proving a farm of this size optimal can take days. Ctrl-C keeps the best design; or give --time-limit.")
    results: list[Result] = []

    def search(progress: Callable[[Progress], None] | None) -> "Result":
        limits: dict[str, Any] = {"gap": gap, "time_limit": time_limit, "progress": progress}
        try:
            results.append(network.solve(problem, failures, protected, method=method.value, start=first, **limits))
        except Interrupted as interruption:
            results.append(interruption.result)
            raise
        return results[0]

    try:
        run_solve(search, as_json=as_json, out=out, write=network.write, report=Report(report, problem, case))
    finally:
        if figure and results and results[0].plan:
            _draw(problem, results[0].plan, failures, figure)


@app.command()
@with_read_options
def check(
    case: Case,
    design: Annotated[Path, typer.Argument(help="A design, as .json or as a table with the columns from and to.")],
    reading: ReadOptions,
    failures: Failures,
    protected: Annotated[int | None, typer.Option(help="The most cables that it may protect.")] = None,
    figure: Figure = None,
    as_json: JsonOption = False,
    capacity: Capacity = None,
    catalogue: Catalogue = None,
    allow_crossings: Crossings = None,
    clearance: Clearance = None,
) -> None:
    """Say whether a design survives; if not, which failure breaks it and how much power is lost."""
    from riskplan import network

    _require_figure(figure)
    problem = _read(case, reading, capacity, catalogue, allow_crossings, clearance)
    plan = network.read_plan(design, reading)
    try:
        verdict = network.check(problem, plan, failures, protected)
    except InputError as error:
        raise InputError(f"Checking {design}: {error}") from None
    if as_json:
        print_json(verdict.to_dict())
    else:
        print("feasible" if verdict.feasible else "infeasible", *verdict.violations, sep="\n")
        print(f"objective {format_amount(verdict.objective)}")
    if figure:
        _draw(problem, plan, failures, figure)
    raise typer.Exit(0 if verdict.feasible else EXIT_NO_PLAN)


@app.command()
@with_read_options
def table(
    case: Case,
    reading: ReadOptions,
    failures: Annotated[str, typer.Option(help="The values of k, such as 0,1,2.")] = "0,1,2",
    protected: Annotated[str, typer.Option(help="The values of k', such as 0,1,2.")] = "0,1,2",
    method: MethodOption = Method.AUTO,
    gap: GapOption = 0.0,
    time_limit: Annotated[float | None, typer.Option(help="Stop each solve after this many seconds.")] = None,
    out: Annotated[Path | None, typer.Option(help="Write the table as .csv or .xlsx, after each solve.")] = None,
    as_json: JsonOption = False,
    capacity: Capacity = None,
    catalogue: Catalogue = None,
    allow_crossings: Crossings = None,
    clearance: Clearance = None,
) -> None:
    """Tabulate the cost against the number of failures and of protected cables."""
    from riskplan import network

    _require_table(out)
    problem = _read(case, reading, capacity, catalogue, allow_crossings, clearance)
    grid = _whole_numbers("--failures", failures), _whole_numbers("--protected", protected)

    def save(rows: Any) -> None:
        if out:
            write_table(out, list(rows.columns[:-1]), [row[:-1] for row in rows.itertuples(index=False)])

    try:
        rows = network.cost_table(problem, *grid, method=method.value, gap=gap, time_limit=time_limit, on_row=save)
        code = 0 if rows.objective.notna().any() else EXIT_NO_PLAN
    except Interrupted as interruption:
        rows, code = interruption.result, EXIT_INTERRUPTED
    if as_json:
        print_json({"points": rows.drop(columns="plan").astype(object).where(rows.notna(), None).to_dict("records")})
    else:
        cells = rows.assign(cost=[_cost_text(row) for row in rows.itertuples()])
        print(cells.pivot(index="failures", columns="protected", values="cost").fillna("").to_string())
    raise typer.Exit(code)


@app.command()
def generate(
    folder: Annotated[Path, typer.Argument(help="Where to write the case.")],
    nodes: Annotated[int, typer.Option(help="How many nodes, the substation included.")] = 20,
    turbines: Annotated[int, typer.Option(help="How many of them are turbines.")] = 5,
    arcs: Annotated[int, typer.Option(help="How many candidate cables.")] = 100,
    capacity: Annotated[int | None, typer.Option(help="One capacity for all. By default they are mixed.")] = None,
    directed: bool = True,
    seed: int = 0,
) -> None:
    """Write a random case."""
    from riskplan import network

    if any((folder / name).exists() for name in ("case.toml", "nodes.csv", "arcs.csv")):
        raise InputError(f"{folder} already holds a case. Choose another folder, or remove it.")
    network.write(network.generate(nodes, turbines, arcs, capacity=capacity, directed=directed, seed=seed), folder)


def _read(case: Path, reading: ReadOptions, *layout: Any) -> "Problem":
    from riskplan import network

    names = "capacity", "catalogue", "allow_crossings", "clearance"
    return network.read(case, options=reading, **dict(zip(names, layout, strict=True)))


def _require_table(path: Path | None) -> None:
    if path:
        if path.suffix.lower() in (".xls", ".xlsb", ".xlsm", ".ods"):
            raise InputError(f"Cannot write {path}: {path.suffix} files are only read. End the name in .xlsx or .csv.")
        require_writable(path)


def _require_figure(path: Path | None, **others: Path | None) -> None:
    if path is None:
        return
    if path.suffix.lower() not in _FIGURE_SUFFIXES:
        raise InputError(f"--figure is {path}. End the name in {', '.join(_FIGURE_SUFFIXES)}.")
    require_destinations(figure=path, **others)


def _draw(problem: "Problem", plan: "Plan", failures: int, path: Path) -> None:
    from riskplan.report.network import draw

    with atomic_path(path) as draft:
        draw(problem, plan, failures).savefig(draft, dpi=150)


def _whole_numbers(option: str, text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{option} is {text!r}. Give whole numbers with commas between, such as 0,1,2.") from None


def _cost_text(row: Any) -> str:
    if row.plan is None:
        return str(row.status)
    return format_amount(row.objective) + ("" if row.status == "optimal" else f" (gap {row.gap:.1%})")
