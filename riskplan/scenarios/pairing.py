"""Scenarios from the wind and the load of the same hours, days or months."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from riskplan.errors import InputError, require_number, suggest
from riskplan.scenarios.history import PERIODS, History, by_place
from riskplan.scenarios.power import LARGEST_TURBINE, CubicLaw, PowerCurve, require_turbine
from riskplan.scenarios.series import FACTOR, POWER, SPEED, Series

_SMALLEST_TURBINE = 0.1
"""In MW. A smaller capacity, such as the 1 kW that renewables.ninja proposes, only sets a scale."""
_log = logging.getLogger("riskplan")


def from_history(
    wind: History,
    load: History,
    *,
    period: str | None = None,
    turbine: PowerCurve | None = None,
    min_coverage: float = 0.5,
    rated_power: float | Mapping[str, float] | pd.Series | xr.DataArray | None = None,
) -> xr.Dataset:
    """Pair wind and load by time. Each record of wind becomes power before means are taken.

    Args:
        wind: From `read_wind`: speeds at hub height, power or capacity factors.
        load: From `read_load`. Days and months follow its clock.
        period: `hour`, `day` or `month`. By default the shortest that both can fill.
        turbine: The power curve for speeds. By default the paper's `CubicLaw()`.
        min_coverage: A period is left out, with a warning, if some place has records for less than this share of it.
            By default 0.5.
        rated_power: The MW of one turbine, or one unit of solar, that capacity factors are multiplied by: one number,
            or one for some sites by label. By default the rating of `turbine`.

    Returns:
        A scenario for each period that both cover: `output` (scenario x site) and `demand` (scenario x node), in MW.
    """
    if not isinstance(wind, History) or not isinstance(load, History):
        raise InputError("wind and load must be histories. Pass files or tables to read_wind and read_load first.")
    period = period or max(wind.period, load.period, key=PERIODS.__getitem__)
    if require_number("min_coverage", min_coverage) > 1:
        raise InputError(f"min_coverage is {min_coverage!r}. Give a share from 0 to 1.")
    wind, load = _on_one_clock(wind, load, period)
    ratings = _ratings(rated_power, wind)
    turbines = wind._changed(lambda site, series: _output(site, series, turbine or CubicLaw(), ratings.get(site)))
    output, wind_share, wind_labels = turbines._aggregate(period)
    demand, load_share, labels = load._aggregate(period)
    common = demand.index.intersection(output.index)
    share = np.minimum(wind_share.loc[common].min(axis=1), load_share.loc[common].min(axis=1))
    kept = common[(share > 0) & (share >= min(min_coverage, 28 / 31 if period == "month" else 1))]
    if kept.empty:
        raise InputError(
            f"The wind ({wind_labels[0]} to {wind_labels[-1]}) and the load ({labels[0]} to {labels[-1]}) have "
            f"no {period} in common with enough records at every place. Give files that overlap"
            + ("." if common.empty else ", a shorter period, or a lower min_coverage.")
        )
    if len(kept) < len(common):
        _log.warning(
            "Warning: %d of %d %ss have too many gaps and are left out.", len(common) - len(kept), len(common), period
        )
    needs = demand.loc[kept].to_numpy()
    if negative := int((needs < 0).sum()):
        _log.warning("Warning: %d mean loads are negative, and count as no demand.", negative)
    return xr.Dataset(
        {
            "output": (("scenario", "site"), np.maximum(output.loc[kept].to_numpy(), 0)),
            "demand": (("scenario", "node"), np.maximum(needs, 0)),
        },
        {
            "scenario": [labels[key] for key in kept - demand.index[0]],
            "site": list(wind.labels),
            "node": list(load.labels),
        },
    )


def _ratings(given: float | Mapping[str, float] | pd.Series | xr.DataArray | None, wind: History) -> dict[str, float]:
    if given is None:
        return {}
    given = given.to_pandas() if isinstance(given, xr.DataArray) else given
    sites = [str(site) for site, _ in given.items()] if isinstance(given, Mapping | pd.Series) else wind.labels
    if unknown := [site for site in sites if site not in wind.labels]:
        raise InputError(f"rated_power names the unknown site {unknown[0]!r}. {suggest(unknown[0], wind.labels)}")
    ratings = by_place("rated_power", given, sites)
    require_turbine("rated_power", max(ratings.values(), default=0))
    return ratings


def _output(site: str, series: Series, turbine: PowerCurve, rating: float | None) -> Series:
    """The power of one turbine."""
    if series.quantity == SPEED:
        return series.with_values(turbine(series.values))
    rating = turbine.rating if rating is None else rating
    if series.quantity == POWER and series.capacity is None:
        peak = float(np.nanmax(series.values, initial=0))
        if peak > (LARGEST_TURBINE if rating is None else 1.1 * rating):
            raise InputError(
                f"The power at {site!r} reaches {peak:g} MW, which is more than one turbine gives. "
                "Give the MW installed there as capacity, and the MW of one turbine as rated_power."
            )
        if rating is not None and peak < rating / 100:
            raise InputError(
                f"The power at {site!r} never passes {peak:g} MW, but a turbine has {rating:g} MW. "
                "Check the unit, or give the MW installed there as capacity."
            )
        return series
    installed = 1.0 if series.quantity == FACTOR else series.capacity or 1.0
    if rating is not None:
        return series.with_values(series.values * (rating / installed))
    if series.quantity == POWER and _SMALLEST_TURBINE <= installed <= LARGEST_TURBINE:
        return series
    raise InputError(
        f"The records of {site!r} give output as a share of capacity. "
        "Give the MW of one turbine as rated_power (in a case, under [turbine])."
    )


def _on_one_clock(wind: History, load: History, period: str) -> tuple[History, History]:
    if wind._clock is not None and load._clock is not None:
        return replace(wind, _clock=load._clock) if wind.period == "hour" else wind, load
    if period == "month" or (wind.period, load.period) != ("hour", "hour"):
        return wind, load
    if wind._clock is None and load._clock is None:
        _log.warning(
            "Warning: neither the wind nor the load states its clock, so their hours are paired as written. "
            "If one is in UTC and the other in local time, that is wrong. Give the timezone of each."
        )
        return wind, load
    (name, known), unknown = (("load", load), "wind") if wind._clock is None else (("wind", wind), "load")
    assert known._clock is not None
    remedy = f"Give the timezone of the {unknown}, such as 'America/Chicago' or 'UTC'."
    if period == "hour" and (known.timezone or known._zoned):
        raise InputError(
            f"The hours cannot be paired: the clock of the {name} is known, but not that of the {unknown}. {remedy}"
        )
    _log.warning(
        "Warning: the %s does not state its clock, so it is taken to be that of the %s (%s). %s",
        *(unknown, name, known._clock.name, remedy),
    )
    return wind._as_written(), load._as_written()
