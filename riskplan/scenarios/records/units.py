"""Units of speed, power and energy, as files and options spell them."""

import re
from typing import NamedTuple

from riskplan.errors import InputError, suggest
from riskplan.scenarios.series import FACTOR, POWER, SPEED


class Unit(NamedTuple):
    name: str
    quantity: str
    factor: float
    """To m/s, MW, MWh or a share."""
    energy: bool = False


_PREFIXES = {"": ("", 1e-6), "k": ("kilo", 1e-3), "M": ("mega", 1.0), "G": ("giga", 1e3), "T": ("tera", 1e6)}
_SPELLINGS = {
    Unit("m/s", SPEED, 1.0): "m/s mps ms-1 m/sec meters/second metres/second meter/second meter/sec",
    Unit("knots", SPEED, 1852 / 3600): "knots knot kn kt kts",
    Unit("mph", SPEED, 0.44704): "mph mp/h mi/h mi/hr miles/hour miles/h",
    Unit("km/h", SPEED, 1 / 3.6): "km/h kmh kph kmph km/hr kmh-1 kilometers/hour kilometres/hour",
    Unit("ft/s", SPEED, 0.3048): "ft/s fps feet/second",
    Unit("cm/s", SPEED, 0.01): "cm/s",
    Unit("pu", FACTOR, 1.0): "pu /unit capacityfactor capacityfactors cf 0-1 fraction mw/mw kw/kw kw/kwp",
    Unit("%", FACTOR, 0.01): "% percent /cent pct",
    **{
        Unit(f"{short}W", POWER, factor): f"{short}w {short}wh/h {short}wel {short}wac {long}watt {long}watts"
        for short, (long, factor) in _PREFIXES.items()
    },
    **{
        Unit(f"{short}Wh", POWER, factor, True): f"{short}wh {long}watthour {long}watthours {long}watt-hours"
        for short, (long, factor) in _PREFIXES.items()
    },
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.lower().split()}
_SCALES = {"0.1": 0.1, "1/10": 0.1, "tenthsof": 0.1, "1000": 1e3, "thousand": 1e3, "million": 1e6}
_SUPERSCRIPTS = str.maketrans("\u207b\u00b9\u2212", "-1-")
# Short ones count only in their own case, since PA and VA are also states.
_OTHER = re.compile(
    r"(?i:[°º].*|deg(rees?|[CFT])?( \w+)?|hPa|mbar|atm|inch|mm/\w+|.*/m\W*[23²³]|.*[$€£].*|(EUR|USD|GBP|AUD|CHF)\b.*|"
    r"[kM]VAr?h?|Hz|rpm|wmo code|iso8601|unixtime)|[CFKAVsh]|[kM]?Pa|mb|[cmk]?m|ft|kV|kN"
)


def find_unit(text: str) -> Unit | None:
    """The unit that the whole text names."""
    if is_other_unit(text):  # A thrust in kN is no wind in knots.
        return None
    plain = re.sub(r"^(?:in|en)\s+|^[(\[]|[)\]]$", "", text.strip().lower().translate(_SUPERSCRIPTS))
    plain = re.sub(r"[\s.*^·_](?!(?<=0\.)1)", "", re.sub(r"(?:^|[\s_])per[\s_-]", "/", plain))
    for prefix, scale in _SCALES.items():
        if plain.startswith(prefix) and (unit := _UNITS.get(plain.removeprefix(prefix))):
            return unit._replace(name=f"{scale:g} {unit.name}", factor=scale * unit.factor)
    return _UNITS.get(plain)


def is_other_unit(text: str) -> bool:
    """Whether the text is the unit of something that is neither wind nor power, such as a temperature."""
    return bool(_OTHER.fullmatch(text.strip("()[] ")))


def require_unit(text: str, *quantities: str) -> Unit:
    """The unit that an option names. Files spell speeds in many ways, and an option in the one way that is listed."""
    unit = find_unit(str(text))
    if unit is not None and unit.quantity == SPEED and unit.name != str(text).strip().lower():
        unit = None
    if unit is None or unit.quantity not in quantities:
        names = [each.name for each in _SPELLINGS if each.quantity in quantities]
        raise InputError(
            f"The unit {text!r} is {'unknown' if unit is None else 'of no use here'}. {suggest(str(text), names)}"
        )
    return unit
