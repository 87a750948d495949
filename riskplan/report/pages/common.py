"""The parts that every report has."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import riskplan
from riskplan.errors import InputError
from riskplan.report import charts
from riskplan.report.content import Chart, Fact, Numeral, Page, Section, Table
from riskplan.report.wording import amount, gap_text, percent
from riskplan.solver import Result, Status
from riskplan.solver.result import format_amount

OTHER_PROBLEM = "The result does not belong to this problem. Give the problem that was solved, with the same scenarios."


def result_page(
    kind: str,
    package: str,
    result: Result[Any],
    case: Mapping[str, Any],
    *,
    headline: str = "",
    summary: str = "",
    facts: Sequence[Fact] = (),
    sections: Sequence[Section] = (),
) -> Page:
    """The page of one solve. The keywords describe its plan, if it has one."""
    if result.plan is None:
        headline = "No plan can meet the requirements" if result.status is Status.INFEASIBLE else "No plan was found"
        summary = result.reason or ""
    if result.gap is not None:
        facts = [*facts, Fact("Proven gap", gap_text(result.gap), "at most, to the optimum")]
    return Page(
        kind=kind,
        status=result.status.value,
        headline=headline,
        summary=f"{summary} {_verdict(result)}".strip(),
        facts=facts,
        sections=[*sections, _convergence(result)],
        warnings=result.warnings,
        case=case,
        settings=result.settings,
        code=python_code(package, "solve", result.settings),
    )


def require_same(rescored: float | None, reported: float | None) -> None:
    """Figures are computed from the problem, so another problem would make them contradict the result."""
    if rescored is None or reported is None or not math.isclose(rescored, reported, rel_tol=1e-6, abs_tol=1e-9):
        raise InputError(OTHER_PROBLEM)


def cost_section(costs: Mapping[str, float], unit: str, text: str) -> Section:
    total = math.fsum(costs.values())
    rows = [(part, float(cost), Numeral(percent(cost / total)) if total else None) for part, cost in costs.items()]
    figure = charts.bars(list(costs), list(costs.values()), unit, longest=30)
    table = Table(["Part", unit.capitalize(), "Share"], rows, ["Total", total, ""])
    return Section("Cost", text, [Chart("costs", figure, "The parts of the cost."), table])


def python_code(package: str, function: str, settings: Mapping[str, Any]) -> str:
    """Settings are the function's arguments, but for measures, of which they hold the repr."""
    arguments = {name: repr(value) for name, value in settings.items() if value is not None}
    if settings.get("risk"):
        arguments["risk"] = _measure_code(settings["risk"])
    if "risks" in settings:
        arguments["risks"] = f"[{', '.join(map(_measure_code, settings['risks']))}]"
    lines = [
        "import riskplan as rp",
        "",
        f"problem = rp.{package}.read(case)",
        f"result = rp.{package}.{function}(",
        "    problem,",
        *(f"    {name}={code}," for name, code in arguments.items()),
        ")",
    ]
    return "\n".join(lines)


def _measure_code(text: str) -> str:
    return "None" if text == "neutral" else re.sub(rf"\b({'|'.join(riskplan.__all__)})\(", r"rp.\1(", text)


def _verdict(result: Result[Any]) -> str:
    if result.status is Status.INFEASIBLE:
        return "More time would not help: it is proven that there is no plan."
    if result.gap is None:
        return "One may still exist: allow more time."
    if result.status is not Status.OPTIMAL:
        return f"The plan is not proven optimal: a better one could save up to {gap_text(result.gap)}."
    if gap_text(result.gap) == "0%":
        return "The plan is proven optimal."
    return f"The plan is proven to be within {gap_text(result.gap)} of the optimum."


def _convergence(result: Result[Any]) -> Section:
    amounts = {"Objective of the plan": result.objective, "Proven lower bound": result.bound}
    rows = [(name, Numeral(format_amount(value))) for name, value in amounts.items() if value is not None]
    gaps = {"Gap between them": result.gap, "Gap asked for": result.settings.get("gap")}
    rows += [(name, Numeral(gap_text(gap))) for name, gap in gaps.items() if gap is not None]
    table = Table([], [*rows, ("Seconds", Numeral(amount(result.seconds, 2)))])
    text = "" if result.plan is None else "The plan was checked and costed again without a solver. "
    if result.bound is not None:
        text += "No plan for this case has an objective below the bound."
    if not any(moment.objective or moment.bound for moment in result.history):
        return Section("Convergence", text, [table])
    chart = Chart("convergence", charts.convergence(result.history), "The best plan and the bound during the search.")
    return Section("Convergence", text, [chart, table])
