import json
from dataclasses import replace

import numpy as np
import pytest

import riskplan as rp
from riskplan import offshore
from riskplan.offshore import Constraints, Plan
from tests.offshore.cases import MEASURES, RULES, assert_proven, brute_force, odd_constraints, odd_problem

FARM = offshore.generate(turbines=8, sites=4, scenarios=5)
SIZES = ({"cables": 1}, {"sites": 4, "turbines": 4, "cables": 1, "links": 1}, {"sites": 2, "turbines": 9})


@pytest.mark.usefixtures("no_annealing")
@pytest.mark.parametrize("seed", range(60))
def test_constraints_agree_with_brute_force(seed):
    problem, rule = odd_problem(seed, **SIZES[seed % 3]), RULES[seed % 2]
    constraints, risk = odd_constraints(problem, seed), MEASURES[seed % 5] if seed % 4 == 3 else None
    result = offshore.solve(problem, risk, rule=rule, gap=0, constraints=constraints)
    assert_proven(result, brute_force(problem, rule, risk, constraints))


@pytest.mark.usefixtures("regions_only")
@pytest.mark.parametrize("method", ["auto", "extensive"])
@pytest.mark.parametrize("seed", range(100, 110))
def test_split_regions_and_the_extensive_form_keep_them_too(seed, method):
    problem, rule = odd_problem(seed, turbines=4, cables=1), RULES[seed % 2]
    constraints = odd_constraints(problem, seed)
    result = offshore.solve(problem, rule=rule, method=method, gap=1e-6, constraints=constraints)
    assert_proven(result, brute_force(problem, rule, None, constraints), 1e-5)


def test_a_design_that_is_wholly_built_is_the_answer():
    plan = offshore.solve(FARM, constraints=Constraints(forced_sites=[1, 2, 3, 4])).plan
    result = offshore.solve(FARM, constraints=Constraints(built=plan))
    assert (result.status, result.plan) == ("optimal", plan)


def test_a_hard_limit_is_a_huge_penalty_without_the_rounding():
    # In floating point, 3 * 8.4 - 16.8 is a little more than 8.4.
    problem = replace(
        odd_problem(0, sites=1, turbines=3).with_wind([8.4]),
        substation_types=[offshore.SubstationType(1, 1, 16.8, 0), offshore.SubstationType(2, 1000, 30, 0)],
        land_substation_cable_types=[offshore.CableType(1, 0, 0, 30)],
        curtailing_cost=0,
        curtailing_penalty=0,
    )
    plans = [offshore.solve(problem, constraints=Constraints(curtailment_limit=limit)).plan for limit in (8.4, 8.39)]
    assert [plan.substations[0].substation_type for plan in plans] == [1, 2]


def test_without_time_to_meet_the_limit_the_status_is_unknown():
    result = offshore.solve(FARM, time_limit=0, constraints=Constraints(curtailment_limit=0))
    assert (result.status, result.plan) == ("unknown", None)
    assert "Allow more time" in result.reason


def test_check_names_each_constraint_that_is_broken():
    plan = Plan([(1, 1, 1), (2, 1, 1)], [(turbine, 1) for turbine in range(1, 9)])
    built = Plan([(1, 2, 1), (3, 1, 1)], [(5, 3)], [(3, 1, 1)])
    verdict = offshore.check(FARM, plan, constraints=Constraints(forced_sites=[4], forbidden_sites=[2], built=built))
    starts = ["Site 4 is forced", "Site 2 is forbidden", "Substation 1", "Substation 3", "The link", "Turbine 5"]
    assert all(text.startswith(start) for text, start in zip(verdict.violations, starts, strict=True))
    verdict = offshore.check(FARM, plan, constraints=Constraints(curtailment_limit=1))
    assert "when nothing fails, and its limit is 1." in verdict.violations[0]
    dearer = offshore.check(FARM, plan, constraints=Constraints(site_costs={2: 7, 3: 100}))
    assert dearer.objective == pytest.approx(offshore.check(FARM, plan).objective + 7)


def test_a_start_that_breaks_a_constraint_is_left_out():
    free = offshore.solve(FARM)
    site = free.plan.substations[0].id
    result = offshore.solve(FARM, start=free.plan, constraints=Constraints(forbidden_sites=[site]))
    assert site not in result.plan.counts
    assert "is forbidden" in result.warnings[0]


def test_the_settings_reproduce_the_solve():
    built = Plan([(2, 3, 3)], [(1, 2)])
    constraints = Constraints(forced_sites=np.array([1]), built=built, site_costs={3: 5}, curtailment_limit=90)
    result = offshore.solve(FARM, constraints=constraints)
    again = offshore.solve(FARM, **json.loads(json.dumps(result.to_dict()))["settings"])
    assert (again.constraints, again.plan) == (constraints, result.plan)
    assert "constraints" not in offshore.solve(FARM).settings


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"forced_sites": [9]}, "forced_sites has 9, which is not an id"),
        ({"forced_sites": "12"}, "Give a list"),
        ({"forced_sites": [1], "forbidden_sites": [1]}, "both forced and forbidden"),
        ({"built": Plan([(1, 1, 1)], []), "forbidden_sites": [1]}, "both built and forbidden"),
        ({"forbidden_sites": [1, 2, 3, 4]}, "Every site is forbidden"),
        ({"built": Plan([(1, 99, 1)], [])}, r"built: substations\[0\].substation_type is 99"),
        ({"built": Plan([(1, 1, 1)], [(1, 2)])}, "substation 2, which is not built"),
        ({"built": "design.json"}, "Give an offshore plan"),
        ({"site_costs": {1: -5}}, "extra cost of site 1 is -5"),
        ({"site_costs": [5]}, "Give a cost for each id"),
        ({"curtailment_limit": float("nan")}, "curtailment_limit is nan"),
    ],
)
def test_bad_constraints(fields, message):
    with pytest.raises(rp.InputError, match=message):
        offshore.solve(FARM, constraints=Constraints(**fields))


@pytest.fixture
def farm(tmp_path):
    offshore.write(FARM, tmp_path / "farm.json")
    return tmp_path / "farm.json"


def test_the_commands_take_every_constraint(cli, farm, tmp_path):
    built, costs, design, report = (tmp_path / name for name in ("built.json", "costs.csv", "design.json", "r.html"))
    built.write_text('{"substations": [{"id": 2, "substation_type": 3, "land_cable_type": 3}]}')
    costs.write_text("Site;Extra cost\n1;12,5\n2;\n3;1\n")
    options = "--force-site", "1,3", "--forbid-site", 4, "--built", built, "--site-costs", costs, "--site-cost", "3=20"
    options += "--curtailment-limit", 60, "--json"
    solved = cli("offshore", "solve", farm, "--out", design, "--report", report, *options).json()
    assert [substation["id"] for substation in solved["substations"]] == [1, 2, 3]
    assert solved["costs"]["site_costs"] == 32.5
    assert cli("offshore", "check", farm, design, *options).json()["objective"] == solved["objective"]
    assert cli("offshore", "check", farm, design, "--forbid-site", 1).code == 1
    assert "Curtailment may never pass 60." in report.read_text(encoding="utf-8")
    assert cli("offshore", "solve", farm, "--built", built, "--out", built).code == 2


def test_a_limit_that_no_design_keeps_exits_with_1(cli, farm, tmp_path):
    options = "--forbid-site", "1,2,3", "--curtailment-limit", 1, "--out", tmp_path / "design.json"
    outcome = cli("offshore", "solve", farm, *options, "--report", tmp_path / "r.html", "--json")
    assert (outcome.code, outcome.json()["status"]) == (1, "infeasible")
    assert "Raise the limit" in outcome.err
    assert not (tmp_path / "design.json").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--force-site", "7"], "--force-site names '7'"),
        (["--site-cost", "12"], "such as 3=120.5"),
        (["--site-cost", "1=much"], "such as 3=120.5"),
        (["--curtailment-limit", "-1"], "at least 0"),
    ],
)
def test_bad_options(cli, farm, options, message):
    outcome = cli("offshore", "solve", farm, *options)
    assert outcome.code == 2
    assert message in outcome.err


@pytest.mark.parametrize(("rows", "message"), [("9,1", "row 2"), ("1,1\n1,2", "row 3"), ("1,-1", "row 2")])
def test_bad_tables_of_site_costs(tmp_path, rows, message):
    (tmp_path / "costs.csv").write_text(f"site,extra_cost\n{rows}\n")
    with pytest.raises(rp.InputError, match=message):
        offshore.read_site_costs(tmp_path / "costs.csv", FARM)
