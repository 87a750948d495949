from dataclasses import replace
from pathlib import Path

import pytest

from riskplan import offshore
from riskplan.report.offshore import draw, draw_curtailment

FIXTURES = Path(__file__).parent / "fixtures"
INSTANCE, SOLUTION = FIXTURES / "instance.json", FIXTURES / "solution.json"


@pytest.mark.parametrize("options", [[], ["--rule", "evaluator"], ["--risk", "cvar", "--alpha", "0.9"]])
def test_a_written_solution_checks_at_the_same_cost(cli, tmp_path, options):
    instance, solution = tmp_path / "instance.json", tmp_path / "solution.json"
    assert cli("offshore", "generate", instance, "--turbines", 8, "--sites", 3, "--scenarios", 5).code == 0
    solved = cli("offshore", "solve", instance, "--out", solution, "--json", *options)
    checked = cli("offshore", "check", instance, solution, "--json", *options)
    assert (solved.code, checked.code, solved.json()["status"]) == (0, 0, "optimal")
    assert solved.json()["objective"] == checked.json()["objective"]


def test_summaries_show_the_other_rule(cli):
    assert "cost under evaluator rule" in cli("offshore", "solve", INSTANCE).out
    assert "cost under statement rule" in cli("offshore", "check", INSTANCE, SOLUTION, "--rule", "evaluator").out


def test_nothing_is_overwritten_and_a_bad_destination_is_found_first(cli, tmp_path, monkeypatch):
    instance = tmp_path / "instance.json"
    instance.write_bytes(INSTANCE.read_bytes())
    monkeypatch.setattr(offshore, "solve", None)
    assert cli("offshore", "solve", instance, "--out", instance / "solution.json").code == 2
    assert cli("offshore", "solve", instance, "--out", instance).code == 2
    assert cli("offshore", "generate", instance).code == 2
    assert instance.read_bytes() == INSTANCE.read_bytes()


@pytest.mark.parametrize("options", [[], ["--curtailment"]])
def test_draw(cli, tmp_path, options):
    assert cli("offshore", "draw", INSTANCE, SOLUTION, tmp_path / "figure.svg", *options).code == 0
    assert b"<svg" in (tmp_path / "figure.svg").read_bytes()


def test_the_map_names_substations_and_ratings_and_keeps_ids_as_text():
    problem, name = offshore.read(INSTANCE), r"$\broken{$"
    problem = replace(problem, substation_locations=[offshore.Location(name, 1, 1), offshore.Location(2, 3, 1)])
    plan = offshore.Plan([(name, 4, 3), (2, 1, 3)], [(5, name), (2, name), (9, name)], [(name, 2, 8)])
    figure = draw(problem, plan)
    figure.draw_without_rendering()
    labels = {text.get_text() for text in figure.legends[0].get_texts()}
    assert {f"substation {name}: 3 turbines, rating 15", "land cable, rating 20", "link, rating 6"} <= labels


def test_the_curtailment_curve_gives_the_probability_of_each_amount():
    problem, plan = offshore.read(INSTANCE), offshore.read_plan(SOLUTION)
    amounts, chances = draw_curtailment(problem, plan).axes[0].lines[0].get_data()
    assert list(amounts) == [0, 7, 15, 22]
    assert list(chances) == pytest.approx([0.25, 0.25, 0.0625, 0.0375])
    assert draw_curtailment(problem.with_wind([0.0]), plan).axes[0].texts[0].get_text().startswith("No power")


def test_start_figure_and_force(cli, tmp_path):
    instance, solution = tmp_path / "instance.json", tmp_path / "solution.json"
    size = "--turbines", 24, "--sites", 6, "--seed", 3, "--scenarios", 10
    assert cli("offshore", "generate", instance, "--turbines", 2).code == 0
    assert "--force" in cli("offshore", "generate", instance, *size).err
    assert cli("offshore", "generate", instance, *size, "--force").code == 0
    best = cli("offshore", "solve", instance, "--out", solution, "--figure", tmp_path / "solved.svg", "--json").json()
    again = cli("offshore", "solve", instance, "--start", solution, "--time-limit", 0, "--json").json()
    assert again["objective"] == pytest.approx(best["objective"])
    assert cli("offshore", "check", instance, solution, "--figure", tmp_path / "checked.svg").code == 0
    assert all(b"<svg" in (tmp_path / name).read_bytes() for name in ("solved.svg", "checked.svg"))
    assert cli("offshore", "solve", instance, "--figure", tmp_path / "map.doc").code == 2
    assert cli("offshore", "solve", instance, "--start", instance).code == 2
