"""Series, DataFrames and DataArrays go by their labels."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import riskplan as rp
from riskplan.scenarios import NormalDemand, PowerTable

OUTPUT = pd.DataFrame({"hill": [0.5, 1.0, 3.0], "bay": [2.0, 0.0, 1.0]})
DEMAND = pd.DataFrame({"town": [150, 100, 50]})
CHANCES = pd.Series([0.6, 0.3, 0.1])
SITES = pd.DataFrame({"turbine_cost": [0.1, 0.2], "site": ["hill", "bay"], "fixed_cost": [14, 13]})


def problem(**changes):
    tables = {
        "fixed_cost": {"hill": 14, "bay": 13},
        "turbine_cost": {"hill": 0.1, "bay": 0.2},
        "distances": pd.DataFrame({"hill": [100], "bay": [50]}, index=["town"]),
        "output": OUTPUT,
        "demand": DEMAND,
        "probability": CHANCES,
    }
    return rp.siting.Problem(**tables | changes, farms=1, max_turbines_per_link=500, line_cost=0.05)


@pytest.mark.parametrize(
    "changes",
    [
        {"probability": CHANCES.sort_values()},
        {"probability": CHANCES[::-1]},
        {"probability": CHANCES.to_frame("probability").sample(frac=1, random_state=0)},
        {"probability": xr.DataArray(CHANCES.rename_axis("scenario")[::-1])},
        {"demand": DEMAND.sort_values("town")},
        {"output": OUTPUT.iloc[[1, 2, 0], ::-1]},
        {"output": OUTPUT.rename_axis(columns="site").T},
        {"fixed_cost": SITES, "turbine_cost": SITES[::-1]},
        {"distances": pd.DataFrame({"site": ["bay", "hill"], "town": [50, 100]})},
        {"distances": pd.DataFrame({"site": ["bay", "hill"], "miles": [50, 100], "node": "town"})},
    ],
)
def test_a_problem_is_the_same_in_any_order(changes):
    def facts(case):
        means = [(case.probability * table).sum("scenario") for table in (case.output, case.demand)]
        return [
            table.round(9).to_series().to_dict()
            for table in (*means, case.fixed_cost, case.turbine_cost, case.distances)
        ]

    assert facts(problem(**changes)) == facts(problem())


def test_a_plan_from_its_links():
    links = pd.DataFrame({"turbines": [3, 4], "site": ["hill", "bay"], "node": ["town", "port"]})
    assert set(rp.siting.Plan(links).links) == {("town", "hill", 3), ("port", "bay", 4)}


def test_a_risk_measure_matches_losses_and_probabilities():
    losses = pd.Series([10.0, 0.0, 0.0])
    assert rp.Expectation()(losses, CHANCES.sort_values()) == 6
    named = xr.DataArray([0.9, 0.1], {"scenario": ["b", "a"]})
    assert rp.Expectation()(pd.Series({"a": 10, "b": 0}), named) == 1
    with pytest.raises(rp.InputError, match="labels of probabilities"):
        rp.Expectation()(pd.Series({"a": 10, "c": 0}), named)


def test_distributions_and_curves_match_their_series():
    table = pd.DataFrame({"name": ["a", "b"], "mean": [10.0, 20.0], "std": [1.0, 2.0]})
    demand = NormalDemand(labels=table["name"], mean=table["mean"][::-1], std=table["std"])
    assert demand == NormalDemand(mean={"a": 10, "b": 20}, std=[1, 2])
    assert PowerTable(table["mean"], table["std"][::-1]).power == (1, 2)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2023-10-29 02:00+02:00", periods=3, freq="h").tz_convert(zone)
        for zone in ("UTC", "Europe/Berlin", "+05:30")
    ]
    + [pd.period_range("2023-01", periods=3, freq="M"), pd.Index(pd.date_range("2023", periods=3).date)],
)
def test_times_of_any_kind_can_be_saved(tmp_path, index):
    case = problem(output=OUTPUT.set_axis(index), demand=DEMAND.set_axis(index))
    rp.siting.write(case, tmp_path / "case.nc")
    rp.siting.write_scenarios(case.scenarios, tmp_path / "scenarios.nc")
    for again in (rp.siting.read(tmp_path / "case.nc").scenarios, rp.siting.read_scenarios(tmp_path / "scenarios.nc")):
        assert list(map(str, again.indexes["scenario"])) == list(map(str, index))
        assert np.array_equal(again["output"], OUTPUT)
