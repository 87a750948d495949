from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riskplan as rp
from riskplan.tables import write_json, write_text
from tests.siting.cases import random_problem

SUFFIXES = ["csv", "xlsx", "json", "nc"]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("turbines", [[[1200, 0, 0], [0, 0, 0]], np.zeros((2, 3))])
def test_a_plan_keeps_idle_farms_and_unserved_nodes(tmp_path, suffix, turbines):
    plan = rp.siting.Plan(pd.DataFrame(turbines, ["=x", "NA"], ["01", "-b", "c"]), ["01", "-b"])
    rp.siting.write_plan(plan, tmp_path / f"plan.{suffix}")
    again = rp.siting.read_plan(tmp_path / f"plan.{suffix}")
    assert again == plan
    assert list(again.turbines["node"]) == ["=x", "NA"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_plans_of_format_1_open(suffix):
    plan = rp.siting.read_plan(Path(__file__).parent / "fixtures" / f"plan-v1.{suffix}")
    assert (plan.sites, plan.links) == (("S1", "S2"), (("N1", "S1", 12), ("N2", "S1", 7)))


def test_a_typed_plan_takes_the_labels_of_its_problem(tmp_path):
    write_text(tmp_path / "plan.csv", "Site;Node;Turbines\ns3;n2;4\n")
    plan = rp.siting.read_plan(tmp_path / "plan.csv", problem=random_problem(0))
    assert (plan.turbines.shape, plan.links) == ((3, 4), (("N2", "S3", 4),))


def test_a_printed_result_is_a_plan(tmp_path):
    result = rp.siting.solve(random_problem(0))
    write_json(tmp_path / "result.json", result.to_dict())
    assert rp.siting.read_plan(tmp_path / "result.json") == result.plan


@pytest.mark.parametrize(
    ("row", "message"),
    [("N9,S1,1", "not a node"), ("N1,S1,3", "twice"), (",S2,3", "serve no node"), ("N2,S1,1.5", "whole number")],
)
def test_bad_plans(tmp_path, row, message):
    write_text(tmp_path / "plan.csv", f"node,site,turbines\nN1,S1,2\n{row}\n")
    with pytest.raises(rp.InputError, match=f"plan.csv, row 3.*{message}"):
        rp.siting.read_plan(tmp_path / "plan.csv", problem=random_problem(0))
