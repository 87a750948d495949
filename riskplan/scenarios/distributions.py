"""Seeded distributions of wind speed by site and of demand by node.

A parameter is a mapping, Series or DataArray by label, a sequence by position, or one number for every place.
A correlation is a matrix, or one number for every pair. Each is stored as tuples in the order of `labels`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from riskplan.arrays import Floats, is_default_index, is_numbering
from riskplan.errors import InputError, require_count, require_number

MAX_GENERATED_VALUES = 200_000_000
MAX_PLACES = 1_000

ByPlace: TypeAlias = "float | Sequence[float] | Mapping[str, float] | Floats | pd.Series | xr.DataArray"
Correlation: TypeAlias = "float | Sequence[Sequence[float]] | Floats | pd.DataFrame | xr.DataArray | None"
Observations: TypeAlias = "pd.DataFrame | xr.DataArray | Floats"
Streams = list[np.random.Generator]


def require_sample_size(count: object, places: int) -> int:
    scenarios = require_count("The number of scenarios", count, minimum=1)
    if scenarios * places > MAX_GENERATED_VALUES:
        raise InputError(
            f"{scenarios:,} scenarios are too many: the limit is {MAX_GENERATED_VALUES:,} generated values. "
            f"Ask for at most {MAX_GENERATED_VALUES // places:,}."
        )
    return scenarios


@dataclass(frozen=True, kw_only=True)
class Distribution(ABC):
    dimension: ClassVar[str]
    by_place: ClassVar[tuple[str, ...]]
    """The parameters that have a value for each place."""

    correlation: Correlation = None
    labels: Sequence[str] = ()

    def __post_init__(self) -> None:
        # Once one Series is sorted, the numbers that pandas gave its rows are all that ties it to the others.
        indexes = [value.index for value in vars(self).values() if isinstance(value, pd.Series | pd.DataFrame)]
        numbered = any(is_numbering(index) and not index.is_monotonic_increasing for index in indexes)
        given = {name: _labelled(getattr(self, name), numbered) for name in self.by_place}
        if isinstance(self.labels, pd.Series) and numbered:
            names = {str(row): str(label) for row, label in self.labels.items()}
            given = {
                name: {names.get(row, row): each for row, each in value.items()} if isinstance(value, dict) else value
                for name, value in given.items()
            }
        labels = _labels(self.labels, list(given.values()), self.dimension)
        values = {name: _by_place(name, value, labels) for name, value in given.items()}
        vars(self).update(values, labels=labels, correlation=_correlation(self.correlation, labels, numbered))

    def sample(self, count: int, seed: int = 0) -> xr.DataArray:
        """Draw values. A larger count with the same seed starts with the same scenarios.

        Args:
            count: How many scenarios.
            seed: By default 0.

        Returns:
            Scenario x place, in m/s or MW.
        """
        return self.draw(count, np.random.SeedSequence(require_count("seed", seed)))

    def draw(self, count: int, seeds: np.random.SeedSequence) -> xr.DataArray:
        """`sample`, for a caller that keeps its own streams of random numbers apart.

        Args:
            count: How many scenarios.
            seeds: The sequence from which the streams are spawned.

        Returns:
            Scenario x place, in m/s or MW.
        """
        count = require_sample_size(count, len(self.labels))
        with np.errstate(over="ignore", invalid="ignore"):
            values = self._draw((count, len(self.labels)), [np.random.default_rng(seed) for seed in seeds.spawn(3)])
        coords = {"scenario": pd.RangeIndex(1, count + 1), self.dimension: pd.Index(self.labels, dtype=object)}
        return xr.DataArray(np.maximum(values, 0, out=values), coords, ("scenario", self.dimension))

    @abstractmethod
    def _draw(self, size: tuple[int, int], streams: Streams) -> Floats: ...

    def _standard_normal(self, size: tuple[int, int], stream: np.random.Generator) -> Floats:
        normal = stream.standard_normal(size)
        if self.correlation is None:
            return normal
        # The symmetric root is unique, so machines agree, and exists for a singular matrix too.
        values, vectors = np.linalg.eigh(np.array(self.correlation))
        return np.asarray(normal @ ((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T))


@dataclass(frozen=True, kw_only=True)
class WeibullWind(Distribution):
    """Weibull speeds in m/s. `correlation` is that of a Gaussian copula, which keeps each site exactly Weibull.

    Attributes:
        scale: In m/s: by label, by position, or one number for every site.
        shape: Given in the same ways. By default 2.
        correlation: Between sites: a matrix, or one number for every pair. By default they are independent.
        labels: The sites. By default those of the parameters, or else S1, S2 and so on.
    """

    dimension = "site"
    by_place = ("scale", "shape")

    scale: ByPlace
    shape: ByPlace = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("shape", float(np.min(np.array(self.shape))), minimum=0.1)

    @classmethod
    def fit(cls, history: Observations, *, correlated: bool = False) -> Self:
        """Estimate the parameters by maximum likelihood. Calms count in the scale but not in the shape.

        Args:
            history: Speeds in m/s, by time x site. NaN is a gap.
            correlated: Whether to estimate the correlation too. By default the sites are independent.

        Returns:
            The fitted distribution.
        """
        from scipy.special import ndtri

        frame = _observations(history)
        shapes = {site: _weibull_shape(site, frame[site].to_numpy()) for site in frame}
        top = frame.max()
        scales = {site: top[site] * ((frame[site] / top[site]) ** k).mean() ** (1 / k) for site, k in shapes.items()}
        correlation = _estimated(ndtri(frame.rank() / (frame.count() + 1))) if correlated else None
        return cls(scale=scales, shape=shapes, correlation=correlation)

    def _draw(self, size: tuple[int, int], streams: Streams) -> Floats:
        if self.correlation is None:
            exponential = streams[0].standard_exponential(size)
        else:
            from scipy.special import log_ndtr

            exponential = -log_ndtr(-self._standard_normal(size, streams[0]))
        return np.asarray(np.array(self.scale) * exponential ** (1 / np.array(self.shape)))


@dataclass(frozen=True, kw_only=True)
class _Normal(Distribution):
    by_place = ("mean", "std")

    mean: ByPlace
    std: ByPlace

    @classmethod
    def fit(cls, history: Observations, *, correlated: bool | None = None) -> Self:
        """Estimate the parameters by maximum likelihood.

        Args:
            history: Speeds in m/s or demand in MW, by time x place. NaN is a gap.
            correlated: Whether to estimate the correlation too. By default demand is correlated and wind is not.

        Returns:
            The fitted distribution.
        """
        frame = _observations(history)
        correlated = cls.dimension == "node" if correlated is None else correlated
        return cls(mean=frame.mean(), std=frame.std(ddof=0), correlation=_estimated(frame) if correlated else None)

    def _draw(self, size: tuple[int, int], streams: Streams) -> Floats:
        values = self._deviations(size, streams)
        values *= np.array(self.std)
        values += np.array(self.mean)
        return values

    def _deviations(self, size: tuple[int, int], streams: Streams) -> Floats:
        return self._standard_normal(size, streams[0])


@dataclass(frozen=True, kw_only=True)
class NormalWind(_Normal):
    """Normal speeds in m/s, clipped at 0: the paper's model of monthly means.

    Attributes:
        mean: In m/s: by label, by position, or one number for every site.
        std: The standard deviation in m/s, given in the same ways.
        correlation: Between sites: a matrix, or one number for every pair. By default they are independent.
        labels: The sites. By default those of the parameters, or else S1, S2 and so on.
    """

    dimension = "site"


@dataclass(frozen=True, kw_only=True)
class NormalDemand(_Normal):
    """Normal demand in MW, clipped at 0.

    Attributes:
        mean: In MW: by label, by position, or one number for every node.
        std: The standard deviation in MW, given in the same ways.
        correlation: Between nodes: a matrix, or one number for every pair. By default they are independent.
        labels: The nodes. By default those of the parameters, or else N1, N2 and so on.
    """

    dimension = "node"


@dataclass(frozen=True, kw_only=True)
class MixedNormalDemand(_Normal):
    """Normal demand in MW that each node, on its own, sometimes replaces by a much wider draw. Clipped at 0.

    Attributes:
        mean: In MW: by label, by position, or one number for every node.
        std: The standard deviation in MW, given in the same ways.
        correlation: Between nodes: a matrix, or one number for every pair. By default they are independent.
        labels: The nodes. By default those of the parameters, or else N1, N2 and so on.
        extreme_probability: The chance of a wide draw, by default 0.1.
        extreme_factor: How many times `std` the deviation of a wide draw is, by default 10.
    """

    dimension = "node"

    extreme_probability: float = 0.1
    extreme_factor: float = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("extreme_probability", "extreme_factor"):
            vars(self)[name] = require_number(name, getattr(self, name))
        if self.extreme_probability > 1:
            raise InputError(f"extreme_probability is {self.extreme_probability:g}. Give a number from 0 to 1.")

    def _deviations(self, size: tuple[int, int], streams: Streams) -> Floats:
        deviations = super()._deviations(size, streams)
        extreme = streams[1].random(size) < self.extreme_probability
        deviations[extreme] = self.extreme_factor * streams[2].standard_normal(int(extreme.sum()))
        return deviations


def _labelled(value: Any, numbered: bool) -> Any:
    """A mapping by text for what has labels, and otherwise a list or a number."""
    if isinstance(value, xr.DataArray):
        value = value.to_pandas() if value.ndim else value.item()
    if isinstance(value, Mapping) or (isinstance(value, pd.Series) and (numbered or not is_default_index(value.index))):
        return {str(label): number for label, number in value.items()}
    return list(value) if isinstance(value, list | tuple) else np.asarray(value).tolist()


def _labels(given: Any, parameters: list[Any], dimension: str) -> tuple[str, ...]:
    if given is None or (isinstance(given, tuple) and not given):
        given = next((value for value in parameters if isinstance(value, dict)), None)
    if given is None:
        size = max(len(value) if isinstance(value, list) else 1 for value in parameters)
        given = [f"{dimension[0].upper()}{number + 1}" for number in range(size)]
    labels = tuple(str(label) for label in given)
    if not 0 < len(labels) <= MAX_PLACES or len(set(labels)) < len(labels):
        raise InputError(f"A distribution needs from 1 to {MAX_PLACES:,} {dimension}s, each with its own label.")
    return labels


def _by_place(name: str, value: Any, labels: tuple[str, ...]) -> tuple[float, ...]:
    if isinstance(value, dict):
        if odd := sorted(set(value) ^ set(labels)):
            raise InputError(
                f"{name} {'has' if odd[0] in value else 'lacks'} {odd[0]!r}. Give one value for each place."
            )
        value = [value[label] for label in labels]
    values = value if isinstance(value, list) else [value] * len(labels)
    if len(values) != len(labels):
        raise InputError(f"{name} has {len(values)} values for {len(labels)} places. Give one for each.")
    return tuple(require_number(f"{name} of {label!r}", number) for label, number in zip(labels, values, strict=True))


def _correlation(given: Any, labels: tuple[str, ...], numbered: bool) -> tuple[tuple[float, ...], ...] | None:
    if given is None:
        return None
    size = len(labels)
    try:
        given = given.to_pandas() if isinstance(given, xr.DataArray) else given
        if isinstance(given, pd.DataFrame) and (numbered or not is_default_index(given.columns)):
            if is_default_index(given.index) and not is_numbering(given.columns):
                given = given.set_axis(given.columns)
            given = given.rename(index=str, columns=str).loc[list(labels), list(labels)]
        matrix = np.array(given, dtype=float)
    except (KeyError, TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim == 0:
        matrix = np.where(np.eye(size), 1, matrix)
    if matrix.shape != (size, size):
        raise InputError(f"correlation does not fit the places. Give one number, or a row for each of the {size}.")
    regular = (np.abs(matrix) <= 1 + 1e-9).all() and np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)
    # The slack admits a singular matrix that was rounded to four decimals.
    if not regular or np.linalg.eigvalsh(matrix)[0] < -1e-4 * size:
        raise InputError(
            "correlation is impossible. Give a symmetric, positive semidefinite matrix with a unit diagonal."
        )
    return tuple(map(tuple, matrix.tolist()))


def _observations(history: Any) -> Any:
    """A DataFrame of time x place, in which NaN is a gap."""
    if isinstance(history, xr.DataArray):
        history = history.transpose(..., *({"site", "node"} & set(history.dims))).to_pandas()
    try:
        frame = pd.DataFrame(history).astype(float)
    except (TypeError, ValueError):
        raise InputError(
            "history is not a table of numbers. Give a row for each time and a column for each place."
        ) from None
    for place in frame:
        if frame[place].count() < 2 or (frame[place] < 0).any() or np.isinf(frame[place]).any():
            raise InputError(
                f"The history of {place!r} cannot be fitted. Give two or more finite values of at least 0."
            )
    return frame


def _estimated(frame: Any) -> Floats:
    """The correlation of the columns. A gap counts as the mean, which keeps the matrix semidefinite."""
    centred = (frame - frame.mean()).fillna(0).to_numpy()
    unit = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
    return np.where(np.eye(frame.shape[1]), 1, np.clip(unit.T @ unit, -1, 1))


def _weibull_shape(site: object, speeds: Floats) -> float:
    from scipy.optimize import brentq

    logs = np.log(speeds[speeds > 0])

    def slope(shape: float) -> float:
        return float(np.average(logs, weights=np.exp(shape * (logs - logs.max()))) - 1 / shape - logs.mean())

    if len(logs) < 2 or slope(0.1) * slope(1e4) > 0:
        raise InputError(
            f"No Weibull distribution fits the wind at {site!r}. Use the normal one, or the history itself."
        )
    return float(brentq(slope, 0.1, 1e4))
