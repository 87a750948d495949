import json
import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
import xarray as xr

import riskplan as rp
from riskplan.cli.options import numbers
from tests.siting.cases import random_problem

CVAR = ("--risk", "cvar", "--alpha", 0.8)


@pytest.fixture
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rp.siting.write(random_problem(1, scenarios=30, probability=None), "case")
    return "case"


def test_solve_prints_what_the_library_finds(cli, case):
    expected = rp.siting.solve(rp.siting.read(case), rp.CVaR(alpha=0.8), 2.0)
    run = cli("siting", "solve", case, *CVAR, "--gamma", 2, "--json")
    assert (run.code, run.err) == (0, "")
    assert {**run.json(), "seconds": 0} == {**expected.to_dict(), "seconds": 0}
    assert f"Farm {expected.plan.sites[0]}" in cli("siting", "solve", case, *CVAR, "--gamma", 2).out


@pytest.mark.parametrize("name", ["plan.csv", "plan.nc", "plan.xlsx", "plan.json"])
def test_a_written_plan_is_read_back(cli, case, name):
    solved = cli("siting", "solve", case, *CVAR, "--out", name, "--json").json()
    checked = cli("siting", "check", case, name, *CVAR, "--json").json()
    assert (checked["feasible"], checked["violations"], checked["objective"]) == (True, [], solved["objective"])
    scores = cli("siting", "evaluate", case, name, *CVAR, "--json").json()
    assert scores["annual_cost"] == pytest.approx(solved["annual_cost"])
    assert sum(node["risk_share"] for node in scores["nodes"]) == pytest.approx(solved["shortage_risk"])
    started = cli("siting", "solve", case, *CVAR, "--start", name, "--time-limit", 0, "--json").json()
    assert (started["status"], started["links"]) == ("feasible", solved["links"])


def test_a_closed_pipe_loses_neither_the_plan_nor_the_report(cli, case, tmp_path, monkeypatch):
    def closed(*_):
        raise OSError("The pipe is closed.")

    monkeypatch.setattr("riskplan.cli.runner._print", closed)
    assert cli("siting", "solve", case, "--out", "plan.csv", "--report", "report.html").code == 2
    assert rp.siting.read_plan("plan.csv").links
    assert "<title>case: " in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_options_change_the_case(cli, case):
    changes = ("--farms", 3, "--force-in", "S2", "--force-out", "S1", "--line-cost", 0)
    caps = ("--max-turbines-per-site", "S2=1", "--max-turbines-per-site", 40)
    result = cli("siting", "solve", case, *changes, *caps, "--out", "plan.csv", "--json").json()
    assert (result["sites"], result["costs"]["lines"]) == (["S2", "S3", "S4"], 0)
    assert sum(link["turbines"] for link in result["links"] if link["site"] == "S2") <= 1
    assert len(cli("siting", "solve", case, "--farms", 4, "--at-most", "--json").json()["sites"]) < 4
    checked = cli("siting", "check", case, "plan.csv")
    assert checked.code == 1 and "builds 3 farms" in checked.out


@pytest.mark.parametrize(
    "command",
    [["solve"], ["sweep", "--gammas", "0,1"], ["frontier"], ["value"], ["trust"], ["reduce", "--scenarios", 5]],
)
def test_no_plan_is_exit_code_1(cli, case, command):
    run = cli("siting", *command, case, "--max-turbines-per-link", 1)
    assert run.code == 1 and "mean demand" in run.out
    assert "mean demand" in json.dumps(cli("siting", *command, case, "--max-turbines-per-link", 1, "--json").json())


def test_generate_writes_a_case_and_replaces_none(cli, case):
    arguments = ("siting", "generate", "new", "--nodes", 3, "--sites", 2, "--scenarios", 25)
    assert cli(*arguments).code == 0
    assert rp.siting.read("new").demand.shape == (25, 3)
    assert cli(*arguments).code == 2
    assert cli(*arguments, "--kind", "historical", "--force").code == 0
    cli("siting", "solve", "new", "--out", "plan.csv")
    fresh = cli("siting", "evaluate", "new", "plan.csv", "--fresh", 200, "--out", "short.csv", "--json").json()
    low, high = fresh["intervals"]["mean_shortage"]
    assert low < pd.read_csv("short.csv")["total_shortage"].mean() == pytest.approx(fresh["mean_shortage"])
    assert fresh["mean_shortage"] < high


def test_evaluate_takes_the_scenarios_of_another_file(cli, case):
    rp.siting.write(random_problem(2, scenarios=7), "other.nc")
    cli("siting", "solve", case, "--out", "plan.csv")
    run = cli("siting", "evaluate", case, "plan.csv", "--scenarios", "other.nc", "--out", "short.nc")
    assert run.out.startswith("7 scenarios")
    expected = rp.siting.evaluate(rp.siting.read_plan("plan.csv"), random_problem(2, scenarios=7))
    xr.testing.assert_allclose(xr.load_dataset("short.nc").shortage, expected.shortage)


def test_sweep_lists_a_result_for_each_measure_and_gamma(cli, case):
    arguments = ("siting", "sweep", case, "--gammas", "0:0.3:0.1", *CVAR, "--risk", "hmcr", "--p", 2)
    run = cli(*arguments, "--json", "--store", "store.json", "--out", "sweep.nc")
    points = run.json()["points"]
    assert [point["gamma"] for point in points] == [0, 0.1, 0.2, 0.3] * 2
    assert "no effect" not in run.err
    alone = cli("siting", "solve", case, *CVAR, "--gamma", 0.3, "--json").json()
    assert set(alone) <= set(points[3])
    assert points[3]["objective"] == pytest.approx(alone["objective"], rel=1e-4)
    plan = rp.siting.plan_at(xr.load_dataset("sweep.nc").isel(risk=0, gamma=3))
    assert [link._asdict() for link in plan.links] == points[3]["links"]
    assert cli(*arguments, "--store", "store.json", "--out", "sweep.csv").out.count("optimal") == 8
    assert pd.read_csv("sweep.csv")["seconds"].tolist() == pytest.approx([point["seconds"] for point in points])


def test_the_analyses_print_text_and_json(cli, case):
    expected = {
        ("frontier", "--points", 3): ("risk budget", "points"),
        ("value",): ("perfect information", "stochastic_solution"),
        ("trust", "--replications", 2): ("true gap", "relative_limit"),
        ("stability", "--sizes", "5,10", "--replications", 2): ("usual sites", "sizes"),
        ("reduce", "--scenarios", 8, "--out", "small", "--force"): ("at most", "full_bound"),
    }
    for command, (words, key) in expected.items():
        run = cli("siting", *command, case, *CVAR)
        assert run.code == 0 and words in run.out
        assert cli("siting", *command, case, *CVAR, "--json").json()[key]
    assert rp.siting.read("small").probability.size == 8


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0:0.15:0.05", [0, 0.05, 0.1, 0.15]),
        ("0:1:0.4", [0, 0.4, 0.8, 1]),
        ("0:1:0.3333333", [0, 0.3333333, 0.6666666, 1]),
        ("2:2:1", [2]),
        ("0.5, 0", [0.5, 0]),
    ],
)
def test_a_range_includes_its_stop(text, expected):
    assert numbers("--gammas", text) == expected


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        *((["sweep", "--gammas", bad], "--gammas") for bad in ("0:1", "1:0:1", "0:1:0", "a", "0:nan:1", "0:inf:1")),
        (["sweep", "--gammas", "0:1:1e-12"], "too many"),
        (["sweep", "--gammas", "-1:1:1"], "at least 0"),
        (["sweep", "--gammas", "0,1", "--jobs", 0], "jobs"),
        (["sweep", "--gammas", "0,1", "--store", "a.csv", "--out", "a.csv"], "both name"),
        (["sweep", "--gammas", "0,1", "--store", "case/sites.csv"], "also read"),
        (["solve", "--out", "plan.xls"], "format"),
        (["solve", "--out", "case/sites.csv/plan.csv"], "Cannot write"),
        (["solve", "--force-in", "S9"], "S9"),
        (["solve", "--max-turbines-per-site", "S1=many"], "whole number"),
        (["solve", "--risk", "cvar", "--alpha", 95], "alpha"),
        (["solve", "--risk-budget", 3], "needs a measure"),
        (["value", "--risk", "neutral"], "Choose cvar"),
        (["reduce", "--scenarios", 5, "--out", "case"], "also read"),
        (["stability", "--sizes", "2.5"], "whole number"),
    ],
)
def test_bad_input_is_exit_code_2(cli, case, arguments, words):
    run = cli("siting", *arguments, case, "--json")
    assert (run.code, run.out) == (2, "")
    assert words in run.err


@pytest.mark.parametrize(("stop", "jobs"), [(signal.SIGKILL, 1), (signal.SIGINT, 2)])
def test_a_stopped_sweep_resumes(cli, case, tmp_path, stop, jobs):
    store = tmp_path / "store.json"
    arguments = ["siting", "sweep", case, "--risk", "cvar", "--gammas", "0:8:0.1", "--gap", "0", "--json"]
    arguments += ["--store", str(store)]
    command = [sys.executable, "-m", "riskplan", *arguments, "--jobs", str(jobs)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True) as child:
        while child.poll() is None and not store.exists():
            time.sleep(0.002)
        os.killpg(child.pid, stop)
        out, err = child.communicate(timeout=60)
    saved = json.loads(store.read_text(encoding="utf-8"))["points"]
    assert 0 < len(saved) < 81
    if stop == signal.SIGINT:
        assert (child.returncode, b"Traceback" in err) == (130, False)
        assert sum(point["objective"] is not None for point in json.loads(out)["points"]) >= len(saved)
    points = cli(*arguments).json()["points"]
    assert {point["status"] for point in points} == {"optimal"}
    assert [points[point["point"][1]]["seconds"] for point in saved] == [point["seconds"] for point in saved]
