"""From wind speed in m/s to the power of one turbine in MW."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from riskplan.arrays import Floats
from riskplan.errors import InputError, require_number

BETZ_LIMIT = 16 / 27
DEFAULT_SHEAR = 1 / 7


def scale_to_height(speed: Any, height: float, hub_height: float, shear: float = DEFAULT_SHEAR) -> Any:
    """Speeds measured at `height`, raised to `hub_height` by the power law with the exponent `shear`."""
    ratio = require_number("hub_height", hub_height, 0.1) / require_number("height", height, 0.1)
    if require_number("shear", shear) > 1:
        raise InputError(f"shear is {shear!r}. Give an exponent from 0 to 1, such as 0.143.")
    return np.multiply(speed, ratio**shear)


class PowerCurve(ABC):
    """Called on speeds, it gives power, with the same labels. A missing speed stays missing."""

    def __call__(self, speed: Any) -> Any:
        speeds = np.asarray(speed, dtype=float)
        if (speeds < 0).any():
            raise InputError("A wind speed is negative. Give speeds of at least 0, and NaN for a gap.")
        with np.errstate(over="ignore"):
            power = np.where(np.isnan(speeds), np.nan, self._power(speeds))
        if isinstance(speed, xr.DataArray):
            return xr.DataArray(power, speed.coords, speed.dims, name="output", attrs={"units": "MW"})
        return speed * 0 + power if hasattr(speed, "axes") else power[()]

    @abstractmethod
    def _power(self, speeds: Floats) -> Floats: ...


@dataclass(frozen=True, kw_only=True)
class CubicLaw(PowerCurve):
    """Half of density x swept area x coefficient x speed cubed. The defaults are the paper's, which has no limits."""

    rotor_radius: float = 50.0
    air_density: float = 1.225
    power_coefficient: float = 0.45
    cut_in: float = 0.0
    rated_power: float | None = None
    cut_out: float | None = None

    def __post_init__(self) -> None:
        _require_numbers(self)
        if self.power_coefficient > BETZ_LIMIT:
            raise InputError(f"power_coefficient is {self.power_coefficient:g}. No rotor exceeds {BETZ_LIMIT:.3f}.")
        if self.cut_out is not None and self.cut_out <= self.cut_in:
            raise InputError(f"cut_out is {self.cut_out:g}. Give a speed above cut_in.")

    def _power(self, speeds: Floats) -> Floats:
        area = math.pi * self.rotor_radius * self.rotor_radius
        power = 0.5e-6 * self.air_density * area * self.power_coefficient * speeds * speeds * speeds
        if self.rated_power is not None:
            power = np.minimum(power, self.rated_power)
        return np.where((speeds < self.cut_in) | (speeds > (self.cut_out or math.inf)), 0.0, power)


@dataclass(frozen=True, kw_only=True)
class RatedCurve(PowerCurve):
    """Zero up to `cut_in`, rising with the cube of speed to `rated_power` at `rated_speed`, and zero past `cut_out`."""

    rated_power: float
    rated_speed: float = 12.0
    cut_in: float = 3.0
    cut_out: float = 25.0

    def __post_init__(self) -> None:
        _require_numbers(self)
        if not self.cut_in < self.rated_speed <= self.cut_out:
            raise InputError(
                f"cut_in, rated_speed and cut_out are {self.cut_in:g}, {self.rated_speed:g} and {self.cut_out:g}. "
                "Give rising speeds."
            )

    def _power(self, speeds: Floats) -> Floats:
        start = (self.cut_in / self.rated_speed) ** 3
        share = np.clip(((speeds / self.rated_speed) ** 3 - start) / (1 - start), 0, 1)
        return np.where(speeds > self.cut_out, 0.0, self.rated_power * share)


@dataclass(frozen=True)
class PowerTable(PowerCurve):
    """A maker's table of power by speed: linear between its points, and zero outside them."""

    speeds: Sequence[float]
    power: Sequence[float]

    def __post_init__(self) -> None:
        speeds = tuple(require_number("A value of speeds", speed) for speed in self.speeds)
        power = tuple(require_number("A value of power", amount) for amount in self.power)
        if len(speeds) != len(power) or len(speeds) < 2:
            raise InputError("speeds and power must pair up. Give at least two speeds, and a power for each.")
        for slower, faster in pairwise(speeds):
            if faster <= slower:
                raise InputError(f"speeds has {faster:g} after {slower:g}. Give rising speeds.")
        vars(self).update(speeds=speeds, power=power)

    def _power(self, speeds: Floats) -> Floats:
        return np.asarray(np.interp(speeds, self.speeds, self.power, left=0, right=0))


def _require_numbers(curve: PowerCurve) -> None:
    vars(curve).update({name: require_number(name, value) for name, value in vars(curve).items() if value is not None})
