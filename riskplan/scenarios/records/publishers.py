"""What publishers' files leave unsaid, and how each is recognised."""

import re
from collections.abc import Callable
from dataclasses import replace

from riskplan.arrays import Ints
from riskplan.scenarios.clocks import DAY, HOUR, Clock
from riskplan.scenarios.records.description import Description
from riskplan.scenarios.records.preamble import Preamble, number
from riskplan.scenarios.records.titles import bare
from riskplan.tables import Table
from riskplan.tables.names import keyword

ZONES = ("COAST", "EAST", "FAR_WEST", "NORTH", "NORTH_C", "SOUTHERN", "SOUTH_C", "WEST")
_RENAMED = {"fwest": "FAR_WEST", "ncent": "NORTH_C", "south": "SOUTHERN", "scent": "SOUTH_C"}
ERCOT_TITLES = {keyword(zone): zone for zone in ZONES} | _RENAMED
ERCOT = "ERCOT"
_AEMO = Description(publisher="AEMO", clock="UTC+10", stamps="end", unit="MW", allow_negative=True, day_first=True)

_TABLE: tuple[tuple[str, Description], ...] = (
    # Each pattern is looked for in the lines above the table, and in a last line of the titles' keywords.
    (r",settlementdate,.*totaldemand,|,totaldemand,.*settlementdate,", replace(_AEMO, column="TOTALDEMAND")),
    (r",intervaldatetime,operationaldemand,", replace(_AEMO, column="OPERATIONAL_DEMAND")),
    (
        r",datetimebeginningept,",
        Description(
            publisher="PJM",
            time=("datetime_beginning_ept",),
            clock="America/New_York",
            day_first=False,
            place="zone",
            unit="MW",
        ),
    ),
    (r",actualtotalload", Description(publisher="ENTSO-E", day_first=True, missing=("n/e",))),
    (r",totalloadvalue,", Description(publisher="ENTSO-E", place="AreaName", column="TotalLoadValue", unit="MW")),
    (
        r",balancingauthority,datadate,",
        Description(publisher="EIA", place="Balancing Authority", day_first=False, decimal="point"),
    ),
    (r",timestamp,timezone,name,ptid,", Description(publisher="NYISO", day_first=False, unit="MW")),
    (
        r",settlementdate,settlementperiod,",
        Description(publisher="NESO", clock="Europe/London", step=HOUR // 2, day_first=True, column="ND"),
    ),
    (r",\d{3}(wind|pv|rtpv|csp|hydro)\d+,", Description(publisher="RTS-GMLC", unit="MW")),
    (r"utc_offset_seconds", Description(publisher="Open-Meteo")),
    (r"WIND Toolkit data", Description(publisher="WIND Toolkit", clock="UTC")),
    (r"Data Timezone", Description(publisher="WIND Toolkit")),
    (r"-BEGIN HEADER-", Description(publisher="NASA POWER", unit="m/s", missing=("-999",))),
    (r"(?i)renewables\.ninja|,time,localtime,electricity,", Description(publisher="renewables.ninja", clock="UTC")),
    (r",validtime,.*u100?,", Description(publisher="ERA5", clock="UTC", unit="m/s")),
    (r",date,time,etr,", Description(publisher="TMY3", stamps="end", day_first=False, missing=("-9900",))),
    (
        r",stationsid,messdatum,.*,f,",
        Description(publisher="DWD", clock="UTC", unit="m/s", column="F", missing=("-999",)),
    ),
    (r",wspd,wpgt,", Description(publisher="Meteostat", unit="km/h", column="wspd")),
    (r",station,valid,.*sknt,", Description(publisher="Iowa Mesonet", unit="knots", column="sknt", missing=("M",))),
    (r",station,valid,.*sped,", Description(publisher="Iowa Mesonet", unit="mph", column="sped", missing=("M",))),
    (
        r",(awnd|hourlywindspeed),",
        Description(
            publisher="NOAA", caution="NOAA gives wind in m/s or in mph, as ordered. For mph, give --unit mph."
        ),
    ),
)


def recognise(table: Table, preamble: Preamble) -> Description:
    """What is usual in the files of this table's publisher. Nothing, if none is recognised."""
    if ercot_zones(table):
        return Description(publisher=ERCOT, timezone="America/Chicago")
    text = f"{preamble.text}\n,{','.join(map(bare, table.header))},"
    usual = next((usual for pattern, usual in _TABLE if re.search(pattern, text)), Description())
    # A user may have deleted columns.
    usual = replace(
        usual,
        column=usual.column if usual.column and table.has(usual.column) else None,
        place=usual.place if usual.place and table.has(usual.place) else None,
    )
    return _DETAILS.get(usual.publisher or "", lambda *_: usual)(usual, table, preamble)


def ercot_ends(table: Table, wall: Ints) -> bool:
    """Whether times under another title are still ERCOT's own, which run from 01:00 to midnight."""
    untouched = any(keyword(title) in ("ercot", "fwest", "ncent", "scent") for title in table.header)
    return bool(wall.min() % DAY == HOUR and (untouched or wall.max() % DAY == 0))


def ercot_zones(table: Table) -> dict[int, str]:
    """The zone in each column of an ERCOT table, which leaves out the total. Empty for any other table."""
    titles = [keyword(title) for title in table.header]
    zones = {column: ERCOT_TITLES[title] for column, title in enumerate(titles) if title in ERCOT_TITLES}
    others = [title for title in titles if title and title not in ERCOT_TITLES]
    complete = len(set(zones.values())) == len(ZONES)
    if not complete and not {"ercot", "fwest", "ncent", "scent"} & set(titles):
        return {}
    if len(set(zones.values())) < len(zones):
        raise table.error(None, None, "a zone has two columns. Remove one.")
    # An excerpt with a column of another name may have a misspelt zone, which must not vanish.
    usual = re.compile(r"ercot|total|he|hr|period|month|.*(hour|time|date|day|dstflag).*")
    zones = dict(sorted(zones.items(), key=lambda pair: ZONES.index(pair[1])))
    return zones if complete or all(map(usual.fullmatch, others)) else {}


def _aemo(usual: Description, table: Table, _: Preamble) -> Description:
    """An intervention is a second run for the same interval."""
    time = next(title for title in table.header if keyword(title) in ("settlementdate", "intervaldatetime"))
    return replace(usual, time=(time,), where={"INTERVENTION": "0"} if table.has("INTERVENTION") else {})


def _ninja(usual: Description, table: Table, preamble: Preamble) -> Description:
    """The capacity is in kW. The files for whole countries hold capacity factors."""
    if not table.has("electricity"):
        return usual
    capacity = preamble.number("capacity")
    return replace(usual, unit="kW", capacity=capacity / 1e3 if capacity else None)


def _tmy3(usual: Description, _: Table, preamble: Preamble) -> Description:
    """The first line has the station, its name, state, offset, latitude and longitude."""
    numbers = next(([number(cell) for cell in row[3:6]] for row in preamble.rows if all(row[3:6])), [])
    if len(known := [each for each in numbers if each is not None]) < 3 or abs(known[0]) > 14:
        return usual
    return replace(usual, clock=Clock.fixed(known[0] * HOUR).name, coordinates={"": (known[1], known[2])}, height=10)


_DETAILS: dict[str, Callable[[Description, Table, Preamble], Description]] = {
    "AEMO": _aemo,
    "renewables.ninja": _ninja,
    "TMY3": _tmy3,
}
