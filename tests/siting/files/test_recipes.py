"""Cases whose scenarios come from distributions or from raw history."""

import shutil

import numpy as np
import pytest

import riskplan as rp
from riskplan.tables import write_text

SETTINGS = "farms = 1\nmax_turbines_per_link = 500\nline_cost = 0.05\n"
HISTORY = "[wind]\nfiles = 'wind*.csv'\n{}\n[demand]\nfiles = ['load.csv']\n{}\n"


@pytest.fixture
def case(tmp_path):
    files = {
        "sites.csv": "site,fixed_cost,turbine_cost,lat,lon\nA,14,0.05,0,0\nB,13,0.06,0,90\n",
        "nodes.csv": "name,latitude,longitude\nTown,90,0\n",
        "wind1.csv": "month,b,a,unused\n2020-01,20,10,1\n2020-02,10,20,1\n",
        "wind2.csv": "month,b,a,unused\n2020-03,30,30,1\n2020-04,,30,1\n",
        "load.csv": "date,TOWN\n2020-02-01,100\n2020-03-01,300\n2020-04-01,200\n",
        "curve.csv": "speed,power\n0,0\n100,10\n",
    }
    for name, content in files.items():
        write_text(tmp_path / name, content)

    def read(sections):
        write_text(tmp_path / "case.toml", SETTINGS + sections)
        return rp.siting.read(tmp_path)

    return read


def test_history_as_it_is(case, caplog):
    wind, turbine = (
        "unit = 'km/h'\nheight = {A = 10, B = 40}",
        "[turbine]\nhub_height = 40\nshear = 0.5\ncurve = 'curve.csv'",
    )
    problem = case(HISTORY.format(wind, "factor = 0.5") + turbine)
    assert list(problem.demand["scenario"]) == ["2020-02", "2020-03"]
    assert problem.demand.values.tolist() == [[50], [150]]
    assert problem.output.values == pytest.approx(np.array([[40, 10], [60, 30]]) / 36)
    assert problem.distances.values == pytest.approx(6218.4, rel=1e-4)
    assert "1 of 3 months" in caplog.text
    assert problem.generator is None


def test_distributions_fitted_to_history(case):
    problem = case(
        HISTORY.format("distribution = 'normal'", "distribution = 'mixed-normal'") + "[scenarios]\ncount = 7"
    )
    assert problem.output.shape == (7, 2)
    assert problem.generator.wind.mean == (22.5, 20)
    assert problem.generator.demand == rp.scenarios.MixedNormalDemand(
        mean={"Town": 200}, std=np.std([100, 200, 300]), correlation=1
    )


def test_distributions_with_given_parameters(case):
    sections = (
        "[wind]\ndistribution = 'weibull'\nscale = {b = 9, a = 8}\ncorrelation = 0.5\nheight = 10\n"
        "[demand]\ndistribution = 'normal'\nmean = 50\nstd = 0\nfactor = 2\n"
        "[turbine]\nhub_height = 40\nshear = 0.5\nrated_power = 3\nrated_speed = 11\n[scenarios]\nseed = "
    )
    problem = case(sections + "1")
    assert dict(zip(problem.generator.wind.labels, problem.generator.wind.scale, strict=True)) == {"A": 16, "B": 18}
    assert (problem.output.max(), problem.demand.min()) == (3, 100)
    assert problem.output.equals(case(sections + "1").output)
    assert not problem.output.equals(case(sections + "2").output)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (HISTORY.format("unit = 'knot'", ""), r"case.toml, \[wind\].*Did you mean 'knots'"),
        (HISTORY.format("hieght = 10", ""), "at wind.*Did you mean 'height'"),
        (HISTORY.format("height = 10", ""), "hub_height"),
        (HISTORY.format("scale = 10", ""), "scale has no effect"),
        (HISTORY.format("distribution = 'normal'", ""), r"\[demand\]: distribution is missing"),
        (HISTORY.format("", "remove_growth = true"), "18 months"),
        (HISTORY.format("", "") + "[scenarios]\nperiod = 'hour'", "too far apart|cannot be paired"),
        (HISTORY.format("", "") + "[turbine]\nrated_speed = 12", r"\[turbine\]: the key 'rated_power' is missing"),
        (HISTORY.format("", "").replace("load.csv", "wind1.csv"), "'Town' is not in the files"),
        (HISTORY.format("", "").replace("load.csv", "lost.csv"), "lost.csv does not exist"),
        (HISTORY.format(*["distribution = 'normal'"] * 2) + "[scenarios]\ncount = 10_000_000_000", "limit"),
    ],
)
def test_bad_recipes(case, sections, message):
    with pytest.raises(rp.InputError, match=message):
        case(sections)


def test_the_monthly_texas_case_from_raw_files(shared, tmp_path):
    reference, data = shared / "cases" / "siting" / "texas-monthly", (shared / "data").as_posix()
    shutil.copy(reference / "sites.csv", tmp_path)
    sections = f"""
        [wind]
        files = "{data}/wind/noaa-monthly.csv"
        height = 10
        [turbine]
        hub_height = 100
        [demand]
        files = "{data}/ercot/*.xls*"
        factor = 0.02
        [coordinates]
        sites = "{data}/wind/noaa-stations.csv"
        nodes = "{data}/ercot/zones.csv"
    """
    write_text(tmp_path / "case.toml", SETTINGS + sections)
    built, expected = rp.siting.read(tmp_path), rp.siting.read(reference)
    for name, rounding in (("output", 5e-5), ("demand", 5e-3), ("distances", 5e-2)):
        assert getattr(built, name).coords.equals(getattr(expected, name).coords)
        assert getattr(built, name).values == pytest.approx(getattr(expected, name).values, rel=1e-3, abs=rounding)
