"""The store of a cost table."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from riskplan import InputError, network
from riskplan.network import table
from tests.network.test_borders import THREE, WRECK, box

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture
def solves(monkeypatch):
    """The cells that are solved."""
    cells = []
    monkeypatch.setattr(
        table, "solve", lambda problem, *cell, **more: cells.append(cell) or network.solve(problem, *cell, **more)
    )
    return cells


def test_a_store_of_version_1_resumes(tmp_path, solves):
    store = shutil.copy(FIXTURES / "table-1.json", tmp_path)
    rows = network.cost_table(network.read(FIXTURES / "case-1"), [0, 1], [0, 1, 2], store=store)
    assert solves == [(0, 2), (1, 2)] and rows.objective.fillna(0).tolist()[:5] == [6, 6, 6, 0, 10]


def test_a_store_keeps_bends_and_switches_and_knows_its_problem_and_rules(tmp_path, solves):
    problem, store = network.from_layout(THREE, capacity=3, border=WRECK), tmp_path / "store.json"
    first, again = (network.cost_table(problem, [0, 1], topology="tree", store=store) for _ in range(2))
    assert len(solves) == 2 and again.objective.equals(first.objective)
    assert again.plan[1] == first.plan[1] and again.plan[1].switching == first.plan[1].switching is not None
    with pytest.raises(InputError, match="rules changed"):
        network.cost_table(problem, [0, 1], store=store)
    moved = replace(problem.site, border=network.Border(WRECK.boundaries, [box(800, -200, 1200, 199)]))
    unbent = [arc._replace(bends=None) for arc in problem.arcs]
    for other in replace(problem, site=moved), replace(problem, arcs=unbent):
        with pytest.raises(InputError, match="problem changed"):
            network.cost_table(other, [0, 1], topology="tree", store=store)
    document = json.loads(store.read_text(encoding="utf-8"))
    document["points"][1]["switching"][0] = []
    document["points"][1]["switching"][1] = list(range(len(first.plan[1].arcs)))
    store.write_text(json.dumps(document), encoding="utf-8")
    with pytest.raises(InputError, match="does not fit"):
        network.cost_table(problem, [0, 1], topology="tree", store=store)
