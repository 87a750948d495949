"""Make up the raw records in scenarios/records-demo, in the layouts of their publishers.

python experiments/records_demo.py [--out FOLDER]
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd

HOURS = pd.date_range("2023-02-20 05:00", periods=6 * 168, freq="h", tz="UTC")
"""Six weeks, in which the local clocks go forward."""
LOCAL = HOURS.tz_convert("America/New_York")
NODES = {"Millbrook": (43.05, -76.15, 210), "Eastgate": (42.65, -73.75, 150), "Lakeport": (43.15, -77.6, 120)}
"""Latitude, longitude and mean load in MW."""
SITES = {
    "Ridge": (43.8, -75.6, 8.2, 4.0, 0.62),
    "Shore": (43.45, -78.3, 8.6, 5.5, 0.68),
    "Plateau": (42.4, -77.4, 7.6, 3.0, 0.58),
    "Pass": (42.3, -74.4, 7.9, 3.5, 0.62),
    "Sound": (40.9, -72.0, 9.4, 7.0, 0.80),
    "Meadow": (42.9, -74.9, None, 1.5, 0.2),
}
"""Latitude, longitude, mean wind in m/s at 100 m (None for solar), fixed cost and cost of a turbine."""
CURVE = {1: -8, 2: -8, 3: 40, 4: 210, 5: 480, 6: 870, 7: 1400, 8: 2100, 9: 2980, 10: 3950, 11: 4700, 12: 5000, 25: 5000}
CASE = """\
# All records here are made up, by experiments/records_demo.py. Only their layouts are the publishers'.
farms = 4
at_most = true
max_turbines_per_link = 150
line_cost = 0.02            # millions a year per mile

[wind.files]
Ridge = "wind/toolkit-ridge.csv"
Shore = "wind/open-meteo-shore.csv"
Plateau = "wind/nasa-power-plateau.csv"
Pass = "wind/open-meteo-pass.csv"
Sound = "wind/ninja-sound.csv"
Meadow = { files = "wind/ninja-solar-meadow.csv", rated_power = 4 }

[turbine]
curve = "curve.csv"
hub_height = 110

[demand]
files = "load.csv"
"""


def weather(random: np.random.Generator, places: int, memory: float = 0.96) -> np.ndarray:
    """Hours x places of standard normal values that change slowly."""
    values = random.standard_normal((len(HOURS), places))
    for hour in range(1, len(HOURS)):
        values[hour] = memory * values[hour - 1] + np.sqrt(1 - memory**2) * values[hour]
    return values


def winds(random: np.random.Generator) -> dict[str, np.ndarray]:
    """Rayleigh speeds at 100 m, more alike the nearer two sites are."""
    windy = {name: site for name, site in SITES.items() if site[2]}
    degrees = np.array([site[:2] for site in windy.values()])
    mixing = np.linalg.cholesky(np.exp(-np.linalg.norm(degrees[:, None] - degrees, axis=2) / 4))
    speeds = np.hypot(*(weather(random, len(windy)) @ mixing.T for _ in range(2)))
    speeds *= [site[2] for site in windy.values()] / speeds.mean(axis=0)
    return dict(zip(windy, speeds.T, strict=True))


def at(speeds: np.ndarray, height: float) -> np.ndarray:
    return speeds * (height / 100) ** (1 / 7)


def text(head: str, columns: dict, **options) -> str:
    return head + pd.DataFrame(columns).to_csv(index=False, lineterminator="\n", **options)


def nyiso(random: np.random.Generator) -> str:
    hour = LOCAL.hour.to_numpy()
    shape = 0.9 + 0.2 * np.exp(-(((hour - 8) / 2.5) ** 2)) + 0.3 * np.exp(-(((hour - 18.5) / 3) ** 2))
    shape *= np.where(LOCAL.day_of_week < 5, 1.02, 0.94) * (1 + 0.05 * weather(random, 1, 0.99)[:, 0])
    load = shape[:, None] * [node[2] for node in NODES.values()] * (1 + 0.02 * weather(random, len(NODES), 0.8))
    columns = {
        "Time Stamp": LOCAL.strftime("%m/%d/%Y %H:%M:%S").repeat(len(NODES)),
        "Time Zone": LOCAL.strftime("%Z").repeat(len(NODES)),
        "Name": np.tile(list(NODES), len(HOURS)),
        "PTID": np.tile(np.arange(len(NODES)) + 1, len(HOURS)),
        "Integrated Load": load.ravel().round(1),
    }
    return text("", columns)


def toolkit(site: str, speeds: np.ndarray) -> str:
    head = f"SiteID,0,Site Timezone,-5,Data Timezone,0,Longitude,{SITES[site][1]},Latitude,{SITES[site][0]}\n"
    times = {part.title(): getattr(HOURS, part) for part in ("year", "month", "day", "hour")} | {"Minute": 30}
    heights = {f"wind speed at {height}m (m/s)": at(speeds, height).round(2) for height in (10, 80, 120)}
    return text(head, times | heights | {"surface air pressure (Pa)": (96_000 - 90 * speeds).round(-1).astype(int)})


def open_meteo(site: str, speeds: np.ndarray) -> str:
    head = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    head += f"{SITES[site][0]},{SITES[site][1]},200.0,0,GMT,GMT\n\n"
    warmth = np.linspace(-4, 6, len(HOURS)) - 4 * np.cos((LOCAL.hour - 3) * np.pi / 12)
    columns = {"time": HOURS.strftime("%Y-%m-%dT%H:%M"), "temperature_2m (°C)": warmth}
    columns |= {f"wind_speed_{height}m (km/h)": 3.6 * at(speeds, height) for height in (10, 100)}
    return text(head, columns, float_format="%.1f")


def nasa_power(site: str, speeds: np.ndarray) -> str:
    times = HOURS.tz_convert("Etc/GMT+5")
    head = (
        "-BEGIN HEADER-\nMade-up data in the layout of NASA/POWER\n"
        f"Dates (month/day/year): {times[0]:%m/%d/%Y} through {times[-1]:%m/%d/%Y} in LST\n"
        f"Location: Latitude  {SITES[site][0]}   Longitude {SITES[site][1]}\nThe value for missing data: -999\n"
        "Parameter(s):\nWS50M     Wind Speed at 50 Meters (m/s)\n-END HEADER-\n"
    )
    measured = at(speeds, 50).round(2)
    measured[500:503] = -999
    return text(head, {"YEAR": times.year, "MO": times.month, "DY": times.day, "HR": times.hour, "WS50M": measured})


def ninja(site: str, factors: np.ndarray) -> str:
    params = {"lat": str(SITES[site][0]), "lon": str(SITES[site][1]), "capacity": "1"}
    head = "# Made-up data in the layout of Renewables.ninja\n"
    head += (
        f"# Units: time in UTC, local_time in America/New_York, electricity in kW\n# {json.dumps({'params': params})}\n"
    )
    times = {"time": HOURS.strftime("%Y-%m-%d %H:%M"), "local_time": LOCAL.strftime("%Y-%m-%d %H:%M")}
    return text(head, times | {"electricity": factors.round(3)})


def files() -> dict[str, str]:
    wind_draws, load_draws, cloud_draws = np.random.default_rng(7).spawn(3)
    wind = winds(wind_draws)
    offshore = np.interp(wind["Sound"], list(CURVE), list(CURVE.values()), right=0).clip(0) / max(CURVE.values())
    daylight = np.cos((HOURS.hour.to_numpy() - 16.5) * np.pi / 12).clip(0)
    sun = daylight * (0.6 + 0.2 * weather(cloud_draws, 1, 0.9)[:, 0]).clip(0.1, 0.9)
    sites = {"site": list(SITES), "fixed_cost": [each[3] for each in SITES.values()]}
    sites["turbine_cost"] = [each[4] for each in SITES.values()]
    nodes = {"node": list(NODES)} | {
        axis: [each[position] for each in NODES.values()] for position, axis in enumerate(("latitude", "longitude"))
    }
    return {
        "case.toml": CASE,
        "sites.csv": text("", sites),
        "nodes.csv": text("", nodes),
        "curve.csv": text("", {"Wind Speed [m/s]": [*CURVE, 25], "Power [kW]": [*CURVE.values(), 0]}),
        "load.csv": nyiso(load_draws),
        "wind/toolkit-ridge.csv": toolkit("Ridge", wind["Ridge"]),
        "wind/open-meteo-shore.csv": open_meteo("Shore", wind["Shore"]),
        "wind/nasa-power-plateau.csv": nasa_power("Plateau", wind["Plateau"]),
        "wind/open-meteo-pass.csv": open_meteo("Pass", wind["Pass"]),
        "wind/ninja-sound.csv": ninja("Sound", offshore),
        "wind/ninja-solar-meadow.csv": ninja("Meadow", sun),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("scenarios/records-demo"))
    out = parser.parse_args().out
    (out / "wind").mkdir(parents=True, exist_ok=True)
    for name, content in files().items():
        (out / name).write_text(content, encoding="utf-8", newline="\n")
