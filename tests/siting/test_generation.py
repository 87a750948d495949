import pickle
from pathlib import Path

import numpy as np
import pytest

import riskplan as rp


@pytest.mark.parametrize("kind", ["simulated", "historical", "modern"])
def test_only_the_scenarios_depend_on_their_count(kind):
    few, many, other = (rp.siting.generate(scenarios=k, kind=kind, seed=s) for k, s in ((5, 1), (50, 1), (5, 2)))
    for name in ("fixed_cost", "turbine_cost", "distances"):
        assert getattr(few, name).equals(getattr(many, name))
        assert not getattr(few, name).equals(getattr(other, name))
    assert few.generator == many.generator != other.generator
    assert np.allclose(few.demand, many.demand[:5])
    assert np.allclose(few.output, many.output[:5])


def test_parameters_are_in_the_ranges_of_the_paper():
    problem = rp.siting.generate(nodes=40, sites=60, scenarios=1)
    assert 13 <= problem.fixed_cost.min() < problem.fixed_cost.max() <= 15
    assert 0.05 <= problem.turbine_cost.min() < problem.turbine_cost.max() <= 0.1
    miles = problem.distances.values
    assert ((miles >= 200) & (miles <= 2000) | (miles == 1e6)).all()
    assert (miles == 1e6).any()
    assert set(problem.generator.wind.scale) == set(range(8, 15))


def test_a_modern_case_has_dear_turbines_a_map_and_weather_that_is_alike_nearby():
    problem = rp.siting.generate(nodes=8, sites=12, scenarios=2000, farms=4, kind="modern")
    assert (problem.output.min(), problem.output.max()) == (0, 6)
    assert 0.3 < problem.output.mean() / 6 < 0.55
    places = np.column_stack([problem.coordinates["site_latitude"], problem.coordinates["site_longitude"]])
    sites = dict(zip(problem.sites, places.tolist(), strict=True))
    miles, pairs = rp.scenarios.great_circle_distances(sites, sites).values, np.triu_indices(12, 1)
    assert np.corrcoef(miles[pairs], np.corrcoef(problem.output.values.T)[pairs])[0, 1] < -0.8
    result = rp.siting.solve(problem, rp.CVaR(alpha=0.95), gap=0.005)
    assert result.status == "optimal"
    assert result.costs["turbines"] > 8 * result.costs["lines"]


def test_a_recipe_for_a_modern_case(tmp_path):
    settings = "farms = 3\nmax_turbines_per_link = 5000\nline_cost = 0.05\n"
    (tmp_path / "case.toml").write_text(settings + '[generate]\nkind = "modern"\nscenarios = 5\n', encoding="utf-8")
    problem, made = rp.siting.read(tmp_path), rp.siting.generate(scenarios=5, kind="modern")
    assert problem.scenarios.equals(made.scenarios)
    assert problem.coordinates.equals(made.coordinates)


def test_the_generator_can_be_sent_to_a_worker_and_is_out_of_sample():
    problem = rp.siting.generate(scenarios=20)
    fresh = pickle.loads(pickle.dumps(problem.generator)).sample(20, seed=0)
    assert fresh.equals(problem.generator.sample(20, seed=0))
    assert not np.isin(fresh["output"], problem.output).any()


@pytest.mark.parametrize(
    "arguments", [{"scenarios": 10**12}, {"scenarios": 0}, {"nodes": 10**9}, {"seed": -1}, {"kind": "x"}, {"farms": 7}]
)
def test_bad_requests(arguments):
    with pytest.raises(rp.InputError):
        rp.siting.generate(**arguments)


@pytest.mark.parametrize(("nodes", "sites"), [(7, 6), (14, 8)])
@pytest.mark.parametrize(("ending", "kind"), [("", "simulated"), ("-history", "historical")])
def test_the_bundled_recipes(nodes, sites, ending, kind):
    problem = rp.siting.read(Path(__file__).parents[2] / "scenarios" / f"paper-{nodes}x{sites}{ending}")
    assert problem.scenarios.equals(rp.siting.generate(nodes, sites, kind=kind).scenarios)
