import numpy as np
import pandas as pd
import pytest
import xarray as xr

import riskplan as rp

TABLES = {
    "fixed_cost": pd.Series({"hill": 10.0, "coast": 12.0}),
    "turbine_cost": pd.Series({"hill": 0.1, "coast": 0.2}),
    "distances": pd.DataFrame({"hill": [10, np.nan], "coast": [30, 5]}, index=["town", "port"]),
    "output": pd.DataFrame({"hill": [1.0, 3.0], "coast": [2.0, 2.0]}, index=["calm", "windy"]),
    "demand": pd.DataFrame({"town": [10.0, 14.0], "port": [4.0, 6.0]}, index=["calm", "windy"]),
    "farms": 2,
    "max_turbines_per_link": 20,
    "line_cost": 0.1,
}


def problem(**changes):
    return rp.siting.Problem(**{**TABLES, **changes})


def test_tables_are_matched_by_label_whatever_their_kind_and_order():
    shuffled = problem(
        turbine_cost={"coast": 0.2, "hill": 0.1},
        output=xr.DataArray(TABLES["output"].iloc[::-1, ::-1].T, dims=("site", "scenario")),
        demand=TABLES["demand"][["port", "town"]].rename_axis("scenario").reset_index(),
    )
    plan = rp.siting.solve(problem(), rp.WorstCase(), 1.0).plan
    assert rp.siting.check(shuffled, plan, risk=rp.CVaR(0.3)) == rp.siting.check(problem(), plan, risk=rp.CVaR(0.3))


def test_plain_arrays_get_labels_and_are_copied():
    demand = TABLES["demand"].to_numpy().copy()
    plain = problem(**{name: np.asarray(TABLES[name]) for name in list(TABLES)[:4]}, demand=demand)
    demand[:] = 0
    assert (plain.nodes, plain.sites, float(plain.demand.sum())) == (("N1", "N2"), ("S1", "S2"), 34)
    with pytest.raises(ValueError, match="read-only"):
        plain.demand.values[0, 0] = 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand": TABLES["demand"].replace(6.0, np.nan)}, "demand.*'windy'.*'port'.*missing"),
        ({"output": -TABLES["output"]}, "output.*'calm'.*'hill' is -1"),
        ({"turbine_cost": {"hill": 1, "cost": 1}}, "'cost'.*Did you mean 'coast'"),
        ({"demand": TABLES["demand"][["town"]]}, "demand lacks the node 'port'"),
        ({"output": np.ones((2, 3))}, "output has 3 sites"),
        ({"fixed_cost": pd.Series([1, 2], ["hill", "hill"])}, "twice"),
        ({"fixed_cost": ["a", "b"]}, "not a table of numbers"),
        ({"probability": [0.5, 0.6]}, "sum to 1.1"),
        ({"farms": 3}, "only 2 sites"),
        ({"farms": 1.5}, "whole number"),
        ({"forced_in": ["hil"]}, "Did you mean 'hill'"),
        ({"forced_in": ["hill"], "forced_out": ["hill"]}, "Remove it from one"),
        ({"max_turbines_per_site": {"hill": 2.5}}, "at site 'hill'"),
        ({"line_cost": -1}, "line_cost is -1"),
    ],
)
def test_bad_input_names_place_and_remedy(changes, message):
    with pytest.raises(rp.InputError, match=message):
        problem(**changes)


def test_check_splits_the_cost_and_lists_every_violation():
    good = rp.siting.Plan(pd.DataFrame({"hill": [6, 0], "coast": [0, 3]}, index=["town", "port"]))
    scored = rp.siting.check(problem(), good, risk=rp.WorstCase(), gamma=2.0)
    assert scored.feasible
    assert scored.costs == pytest.approx({"farms": 22, "lines": 1.5, "turbines": 1.2, "risk": 8})
    bad = rp.siting.Plan(pd.DataFrame({"hill": [1, 21]}, index=["town", "port"]))
    violations = " ".join(rp.siting.check(problem(max_turbines_per_site=9), bad).violations)
    for fault in ("builds 1 farms", "cap of 9", "No line can be built", "limit of 20", "Node town gets 2 MW"):
        assert fault in violations
