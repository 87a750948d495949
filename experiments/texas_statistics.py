"""Derive the statistics of demand and wind that `riskplan.siting.generate` uses.

python experiments/texas_statistics.py DATA > riskplan/scenarios/texas.json

DATA has ERCOT's hourly workbooks in ercot/ and NOAA's monthly means in wind/noaa-monthly.csv.
"""

import argparse
import json
from pathlib import Path

import numpy as np

import riskplan as rp

WIND_SHARE = 0.02


def statistics(data: Path) -> dict:
    load = rp.scenarios.read_load(data / "ercot" / "*.xls*").scaled(WIND_SHARE)
    # Growth is no randomness: it would pass for variance, and hide how closely the zones move together.
    levelled = load.without_growth().means("month")
    demand = rp.scenarios.NormalDemand.fit(levelled * load.means("month").mean("time") / levelled.mean("time"))
    wind = rp.scenarios.NormalWind.fit(rp.scenarios.read_wind(data / "wind" / "noaa-monthly.csv").means("month"))
    first, last = levelled["time"].values[[0, -1]]
    return {
        "demand_source": f"ERCOT, hourly native load by weather zone, {first} to {last}: monthly means in MW "
        f"times {WIND_SHARE}, with growth removed around the mean of the period",
        "zones": demand.labels,
        "mean": np.round(demand.mean, 2).tolist(),
        "std": np.round(demand.std, 2).tolist(),
        "correlation": np.round(demand.correlation, 4).tolist(),
        "wind_source": "NOAA NCEI, Global Summary of the Month, mean wind at 8 Texas airports (model-transcribed)",
        "wind_std_over_mean": np.round(np.divide(wind.std, wind.mean), 4).tolist(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    fields = statistics(parser.parse_args().data)
    print("{\n" + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in fields.items()) + "\n}")
