from itertools import combinations

import numpy as np
import pytest

from riskplan import InputError, network
from tests.network.cases import power_lost, small_problem

RING = network.Problem(
    [("S", "substation"), ("A", "turbine"), ("B", "turbine")],
    [("S", "A", 2, 1), ("A", "B", 1, 2), ("S", "B", 1, 4), ("S", "B", 2, 8)],
)


@pytest.mark.parametrize("failures", [0, 1, 2])
def test_the_worst_failure_is_that_of_trying_every_set(failures):
    verdicts = set()
    for seed in range(40):
        problem, random = small_problem(seed, arcs=11), np.random.default_rng(seed)
        cables = [
            network.Cable(*arc[:2], random.random() < 0.25, *arc[2:]) for arc in problem.arcs if random.random() < 0.9
        ]
        exposed = [index for index, cable in enumerate(cables) if not cable.protected]
        worst = max(
            power_lost(problem, [cable for index, cable in enumerate(cables) if index not in failed])
            for failed in combinations(exposed, min(failures, len(exposed)))
        )
        verdict = network.check(problem, network.Plan(cables), failures)
        assert verdict.power_lost == worst
        assert any("is lost" in sentence for sentence in verdict.violations) == (worst > 0)
        assert len(verdict.failed) <= failures and not any(cable.protected for cable in verdict.failed)
        assert all(load <= cable.capacity for load, cable in zip(verdict.loads, cables, strict=True))
        for cable in verdict.failed:
            cables.remove(cable)
        assert power_lost(problem, cables) == worst
        verdicts.add(worst > 0)
    assert verdicts == {True, False}


def test_a_broken_design_names_the_failure_and_the_loss():
    verdict = network.check(RING, network.Plan([("S", "A"), ("B", "A"), ("S", "B")]), 1)
    assert (verdict.feasible, verdict.objective, verdict.power_lost) == (False, 7, 1)
    assert verdict.violations[0].startswith("If S - A fails, the power of 1 turbine is lost")


def test_capacity_tells_parallel_candidates_apart():
    verdict = network.check(RING, network.Plan([("S", "A"), ("A", "B"), ("S", "B", False, 2)]), 1)
    assert (verdict.feasible, verdict.objective) == (True, 11)
    assert sorted(verdict.loads) == [0, 1, 2]


def test_every_broken_rule_is_listed():
    plan = network.Plan([("S", "A", True), ("A", "B", True), ("A", "B")])
    violations = network.check(RING, plan, 1, protected=1).violations
    assert len(violations) == 2 and "not a candidate" in violations[0] and "protects 2" in violations[1]


def test_a_directed_cable_cannot_be_used_backwards():
    problem = network.Problem([("S", "substation"), ("A", "turbine")], [("A", "S", 1, 1)], directed=True)
    assert network.check(problem, network.Plan([("A", "S")]), 0).power_lost == 1


def test_an_unknown_node_is_bad_input():
    with pytest.raises(InputError, match="'Z'"):
        network.check(RING, network.Plan([("S", "Z")]), 0)
