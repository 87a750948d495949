"""Records of load or wind over time, and their means by hour, day or month."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import xarray as xr

from riskplan.arrays import Ints
from riskplan.errors import InputError, require_number, suggest
from riskplan.scenarios.power import DEFAULT_SHEAR, CubicLaw, PowerCurve, scale_to_height
from riskplan.scenarios.stamps import DAY, HOUR
from riskplan.tables import limits

PERIODS = {"hour": HOUR, "day": DAY, "month": 31 * DAY}
_YEAR = 365.2425 * DAY
_log = logging.getLogger("riskplan")


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """What `read_load` and `read_wind` return. A gap is NaN, never 0."""

    _records: Any
    """A DataFrame by place. Its index is each record's start, in seconds since 1970: UTC if there are offsets."""
    _offsets: Ints | None
    _step: int
    _dimension: str
    timezone: str | None = None
    remarks: tuple[str, ...] = ()
    """What was odd about the files, gaps aside."""

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(self._records.columns)

    @property
    def period(self) -> str:
        """The shortest period that the records can fill."""
        return next((name for name, seconds in PERIODS.items() if self._step <= seconds), "month")

    @property
    def gaps(self) -> dict[str, int]:
        """For each place, how many records are blank or absent between the first time and the last."""
        expected = len(self._records) + int(self._skipped().sum())
        return {place: expected - int(count) for place, count in self._records.count().items()}

    def notes(self, period: str | None = None) -> list[str]:
        """Sentences on what was odd about the files, on gaps, and on a first or last `period` that is cut short."""
        return [*self.remarks, *self._gap_notes(), *self._edge_notes(period or self.period)]

    def _edge_notes(self, period: str) -> list[str]:
        if period == self.period and self._step >= HOUR:
            return []
        ends = self._wall()[[0, -1]]
        keys = _keys(ends, period)
        short = keys[keys == _keys(ends + np.array([-self._step, self._step]), period)]
        return [
            f"The records cover only a part of the {period} {label}."
            for label in _labels(np.unique(short), period, None)
        ]

    def _gap_notes(self) -> list[str]:
        gaps = [f"{place} {count:,}" for place, count in self.gaps.items() if count]
        if not gaps:
            return []
        blank, skipped = self._records.isna().any(axis=1).to_numpy(), np.append(self._skipped() > 0, False)
        row = int((blank | skipped).argmax())
        when = f"{'at' if blank[row] else 'after'} {self._wall()[row].astype('datetime64[s]').astype('datetime64[m]')}"
        listed = ", ".join(gaps[:12]) + (", ..." if len(gaps) > 12 else "")
        return [f"Gaps (missing records), the first {when}: {listed}. Means leave them out."]

    def means(self, period: str | None = None) -> xr.DataArray:
        """Time x place for each `hour`, `day` or `month` from the first to the last, labelled by its start."""
        means, _, labels = self._aggregate(period or self.period)
        return xr.DataArray(
            means.to_numpy(), {"time": labels, self._dimension: list(self.labels)}, ("time", self._dimension)
        )

    def select(self, labels: Sequence[str] | Mapping[str, str]) -> History:
        """The records of some places. A mapping from new names to present ones also renames them."""
        present = list(labels.values() if isinstance(labels, Mapping) else labels)
        for label in present:
            if label not in self.labels:
                raise InputError(f"The history has no {self._dimension} {label!r}. {suggest(label, self.labels)}")
        return replace(self, _records=self._records[present].set_axis(list(labels), axis=1))

    def scaled(self, factor: float | Mapping[str, float]) -> History:
        """Every record times one factor, or times that of its place."""
        factors = [factor.get(place) if isinstance(factor, Mapping) else factor for place in self.labels]
        return replace(self, _records=self._records * [require_number("factor", each) for each in factors])

    def at_height(self, height: float, hub_height: float, shear: float = DEFAULT_SHEAR) -> History:
        """Wind that was measured at `height`, as it is at `hub_height`."""
        return self.scaled(scale_to_height(1.0, height, hub_height, shear))

    def without_growth(self) -> History:
        """Each place divided by its exponential trend, at the level of the last twelve months. Seasons remain."""
        seconds = self._records.index.to_numpy()
        years = (seconds - seconds[-1] - self._step) / _YEAR + 0.5
        months = _keys(self._wall(), "month")
        monthly, when = self._records.groupby(months).mean(), pd.Series(years).groupby(months).mean()
        rates = [_growth_rate(place, monthly[place], when) for place in self.labels]
        return replace(self, _records=self._records / np.exp(np.outer(years, rates)))

    def in_timezone(self, timezone: str) -> History:
        """The same records on another clock, whose days and months they then follow."""
        if self._offsets is None:
            raise InputError("The records do not say which clock they follow. Give their timezone when reading them.")
        return replace(self, _offsets=utc_offsets(self._records.index.to_numpy(), timezone), timezone=timezone)

    def __repr__(self) -> str:
        return f"<History: {len(self._records):,} times, {len(self.labels)} {self._dimension}s>"

    def _wall(self) -> Ints:
        return np.asarray(self._records.index.to_numpy() + (0 if self._offsets is None else self._offsets))

    def _skipped(self) -> Ints:
        """How many records are absent after each but the last."""
        steps = np.diff(self._records.index.to_numpy()) / self._step
        if self.period == "month" and self._step >= 28 * DAY:
            steps = np.diff(_keys(self._wall(), "month")) / round(self._step / PERIODS["month"])
        return np.asarray(np.maximum(np.round(steps) - 1, 0), dtype=np.int64)

    def _aggregate(self, period: str) -> tuple[Any, Any, list[str]]:
        """The means by period, the share of each period that has records, and the periods' labels."""
        if period not in PERIODS:
            raise InputError(f"The period {period!r} is unknown. {suggest(period, PERIODS)}")
        if PERIODS[period] < PERIODS[self.period]:
            raise InputError(f"The records are too far apart for the period {period!r}. Use {self.period!r}.")
        keys = _keys(self._wall(), period)
        offsets = self._offsets if period == "hour" else None
        if offsets is not None:
            keys = keys - offsets // HOUR
        every = np.arange(keys.min(), keys.max() + 1)
        limits.require_within("The history", len(every) * len(self.labels), limits.MAX_CELLS, "periods x places")
        groups = self._records.groupby(keys)
        coverage = groups.count().reindex(every, fill_value=0) * self._step / PERIODS[period]
        if offsets is not None:
            offsets = pd.Series(offsets).groupby(keys).first().reindex(every).ffill().to_numpy(np.int64)
        return groups.mean().reindex(every), coverage, _labels(every, period, offsets)


def from_history(
    wind: History,
    load: History,
    *,
    period: str | None = None,
    turbine: PowerCurve | None = None,
    min_coverage: float = 0.5,
) -> xr.Dataset:
    """A scenario for each period that both cover: `output` (scenario x site) and `demand` (scenario x node).

    Each record of wind at hub height becomes power before means are taken. A period in which some place has less than
    `min_coverage` of its records is left out, with a warning. Days and months follow the clock of the load.
    """
    period = period or max(wind.period, load.period, key=PERIODS.__getitem__)
    if require_number("min_coverage", min_coverage) > 1:
        raise InputError(f"min_coverage is {min_coverage!r}. Give a share from 0 to 1.")
    wind = _on_clock_of(load, wind, period)
    output, wind_share, wind_labels = replace(wind, _records=(turbine or CubicLaw())(wind._records))._aggregate(period)
    demand, load_share, labels = load._aggregate(period)
    common = demand.index.intersection(output.index)
    share = np.minimum(wind_share.loc[common].min(axis=1), load_share.loc[common].min(axis=1))
    kept = common[(share > 0) & (share >= min(min_coverage, 28 / 31 if period == "month" else 1))]
    if kept.empty:
        raise InputError(
            f"The wind ({wind_labels[0]} to {wind_labels[-1]}) and the load ({labels[0]} to {labels[-1]}) have "
            f"no {period} in common with enough records. Give files that overlap, or a shorter period."
        )
    if len(kept) < len(common):
        _log.warning(
            "Warning: %d of %d %ss have too many gaps and are left out.", len(common) - len(kept), len(common), period
        )
    return xr.Dataset(
        {
            "output": (("scenario", "site"), output.loc[kept].to_numpy()),
            "demand": (("scenario", "node"), demand.loc[kept].to_numpy()),
        },
        {
            "scenario": [labels[key] for key in kept - demand.index[0]],
            "site": list(wind.labels),
            "node": list(load.labels),
        },
    )


def zone_info(timezone: str) -> ZoneInfo:
    try:
        return ZoneInfo(timezone)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"The timezone {timezone!r} is unknown. Give one such as 'America/Chicago' or 'UTC'."
        ) from None


def utc_offsets(utc: Ints, timezone: str) -> Ints:
    local = pd.DatetimeIndex(utc.astype("datetime64[s]"), tz="UTC").tz_convert(zone_info(timezone))
    return np.asarray(local.tz_localize(None).as_unit("s").asi8 - utc)


def _on_clock_of(load: History, wind: History, period: str) -> History:
    if period == "hour" and (wind._offsets is None) != (load._offsets is None):
        known, unknown = ("load", "wind") if wind._offsets is None else ("wind", "load")
        raise InputError(
            f"The hours cannot be paired: the clock of the {known} is known, but not that of the {unknown}. "
            f"Give the timezone of the {unknown}, such as 'America/Chicago' or 'UTC'."
        )
    if wind._offsets is None or load._offsets is None or wind.period != "hour":
        return wind
    if load.timezone:
        return wind.in_timezone(load.timezone)
    nearest = np.searchsorted(load._records.index, wind._records.index, side="right") - 1
    return replace(wind, _offsets=load._offsets[np.maximum(nearest, 0)])


def _keys(wall: Ints, period: str) -> Ints:
    """The number of the period since 1970."""
    if period == "month":
        return wall.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)
    return wall // PERIODS[period]


def _labels(keys: Ints, period: str, offsets: Ints | None) -> list[str]:
    if period != "hour":
        return list(map(str, keys.astype("datetime64[M]" if period == "month" else "datetime64[D]")))
    hours = (keys if offsets is None else keys + offsets // HOUR).astype("datetime64[h]")
    starts: list[str] = np.datetime_as_string(hours, unit="m").tolist()
    if offsets is None:
        return starts
    minutes = (offsets // 60).tolist()
    return [
        start + (f"{'-' if ahead < 0 else '+'}{abs(ahead) // 60:02}:{abs(ahead) % 60:02}" if ahead else "Z")
        for start, ahead in zip(starts, minutes, strict=True)
    ]


def _growth_rate(place: str, monthly: Any, years: Any) -> float:
    """The slope of log load per year, comparing each month only with the same month of other years."""
    if monthly.max() == 0:
        return 0.0
    known = pd.DataFrame({"log": np.log(monthly[monthly > 0]), "years": years}).dropna()
    within = known - known.groupby(known.index % 12).transform("mean")
    if (within["years"].abs() > 0.25).sum() < 12:
        raise InputError(f"Growth at {place!r} cannot be told from the seasons. Give at least 18 months of records.")
    return float(within["log"] @ within["years"] / (within["years"] @ within["years"]))
