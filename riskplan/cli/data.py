"""`riskplan data`: records of load and wind as means by period."""

from __future__ import annotations

import math
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskplan.cli.runner import command, warn
from riskplan.errors import InputError
from riskplan.tables import ReadOptions, csv_text, write_table

if TYPE_CHECKING:
    from riskplan.scenarios import History

app = typer.Typer(no_args_is_help=True, help="Turn records of load and wind into means by hour, day or month.")


class Period(StrEnum):
    HOUR = "hour"
    DAY = "day"
    MONTH = "month"


Files = Annotated[list[Path], typer.Argument(help="Tables of times by place: CSV, TSV, xls, xlsx or gzip.")]
PeriodOption = Annotated[Period, typer.Option(case_sensitive=False, help="What each row of the result covers.")]
Timezone = Annotated[str | None, typer.Option(help="The local clock, such as America/Chicago.")]
Stamps = Annotated[str | None, typer.Option(help="Whether times mark the start or the end of their interval.")]
Column = Annotated[str | None, typer.Option(help="The column of values, where each row has one place.")]
Missing = Annotated[list[str] | None, typer.Option(help="A mark of a gap, such as -999. May be repeated.")]
Out = Annotated[Path | None, typer.Option(help="Write a .csv or .xlsx file, and print nothing.")]


@command(app)
def load(
    files: Files,
    reading: ReadOptions,
    period: PeriodOption = Period.MONTH,
    unit: Annotated[str, typer.Option(help="The unit in the files: MW, kW or GW.")] = "MW",
    factor: Annotated[float, typer.Option(help="Multiply the load by this.")] = 1.0,
    remove_growth: Annotated[
        bool, typer.Option("--remove-growth", help="Bring each year to the last's level.")
    ] = False,
    timezone: Timezone = None,
    stamps: Stamps = None,
    column: Column = None,
    missing: Missing = None,
    out: Out = None,
) -> None:
    """Print mean load in MW for each place, as CSV. Reads ERCOT's hourly workbooks as published."""
    from riskplan.scenarios import read_load

    history = read_load(
        files, unit=unit, timezone=timezone, stamps=stamps, column=column, missing=missing or (), options=reading
    ).scaled(factor)
    _deliver(history.without_growth() if remove_growth else history, period, out)


@command(app)
def wind(
    files: Files,
    reading: ReadOptions,
    period: PeriodOption = Period.MONTH,
    unit: Annotated[str, typer.Option(help="The unit in the files: m/s, knots, mph or km/h.")] = "m/s",
    height: Annotated[float | None, typer.Option(help="The height of the records, in metres.")] = None,
    hub_height: Annotated[float | None, typer.Option(help="Raise the speeds to this height.")] = None,
    shear: Annotated[float, typer.Option(help="The exponent of the power law.", show_default="1/7")] = 1 / 7,
    timezone: Timezone = None,
    stamps: Stamps = None,
    column: Column = None,
    missing: Missing = None,
    out: Out = None,
) -> None:
    """Print mean wind speed in m/s for each place, as CSV."""
    from riskplan.scenarios import read_wind

    if (height is None) != (hub_height is None):
        raise InputError("--height and --hub-height go together. Give both, or neither.")
    history = read_wind(
        files, unit=unit, timezone=timezone, stamps=stamps, column=column, missing=missing or (), options=reading
    )
    if height is not None and hub_height is not None:
        history = history.at_height(height, hub_height, shear)
    _deliver(history, period, out)


def _deliver(history: History, period: Period, out: Path | None) -> None:
    means = history.means(period.value)
    for note in history.notes(period.value):
        warn(note)
    header = [period.value, *history.labels]
    rows = (
        [label, *(None if math.isnan(mean) else float(f"{mean:.8g}") for mean in row)]
        for label, row in zip(means.indexes["time"], means.values.tolist(), strict=True)
    )
    if out is None:
        sys.stdout.flush()
        sys.stdout.buffer.write(csv_text(header, rows).encode("utf-8"))
    else:
        write_table(out, header, rows)
