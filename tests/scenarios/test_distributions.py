import numpy as np
import pandas as pd
import pytest
from scipy import stats

from riskplan import InputError
from riskplan.scenarios import MixedNormalDemand, NormalDemand, NormalWind, ScenarioModel, WeibullWind

COUNT = 20_000


@pytest.mark.parametrize("correlation", [None, 0.7])
def test_weibull_wind_is_weibull_and_is_fitted_back(correlation):
    speeds = WeibullWind(scale={"a": 8, "b": 12}, shape={"b": 3, "a": 2}, correlation=correlation).sample(COUNT, 1)
    assert stats.kstest(speeds.sel(site="b"), stats.weibull_min(3, scale=12).cdf).pvalue > 0.01
    fitted = WeibullWind.fit(speeds, correlated=True)
    shape, _, scale = stats.weibull_min.fit(speeds.sel(site="a"), floc=0)
    assert (fitted.shape[0], fitted.scale[0]) == pytest.approx((shape, scale), rel=1e-4)
    assert fitted.correlation[0][1] == pytest.approx(correlation or 0, abs=0.02)


def test_normal_demand_is_fitted_back_with_its_correlation_and_wind_without():
    demand = NormalDemand(mean=[100, 50], std=[10, 2], correlation=-0.6).sample(COUNT)
    fitted = NormalDemand.fit(demand)
    assert fitted.labels == ("N1", "N2")
    assert (*fitted.mean, *fitted.std, fitted.correlation[0][1]) == pytest.approx((100, 50, 10, 2, -0.6), rel=0.02)
    assert NormalWind.fit(demand.values).correlation is None


def test_mixed_normal_demand_has_independent_extremes():
    demand = MixedNormalDemand(mean=[1000, 1000], std=1, correlation=1).sample(COUNT).values
    assert demand.var(axis=0) == pytest.approx(0.9 + 0.1 * 100, rel=0.1)
    assert np.isclose(demand[:, 0], demand[:, 1], rtol=1e-9).mean() == pytest.approx(0.81, abs=0.01)


def test_draws_are_clipped_at_zero():
    assert MixedNormalDemand(mean=1, std=5).sample(100).min() == 0


def test_fitting_copes_with_gaps_and_a_constant_place():
    fitted = NormalDemand.fit(pd.DataFrame({"a": [1, 3, np.nan], "b": [4, 4, 4]}))
    assert (fitted.mean, fitted.std, fitted.correlation) == ((2, 4), (1, 0), ((1, 0), (0, 1)))


def test_a_model_draws_wind_and_demand_independently():
    drawn = ScenarioModel(NormalWind(mean=9, std=1), NormalDemand(mean=50, std=5)).sample(COUNT)
    assert abs(np.corrcoef(drawn["output"][:, 0], drawn["demand"][:, 0])[0, 1]) < 0.03


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"mean": {"a": 1, "b": 2}, "std": {"a": 1}}, "std lacks 'b'"),
        ({"mean": [1, 2, 3], "std": [1, 2]}, "2 values for 3"),
        ({"mean": [1, np.nan], "std": 1}, "mean of 'N2'"),
        ({"mean": [1, 2, 3], "std": 1, "correlation": -0.9}, "semidefinite"),
        ({"mean": [1, 2], "std": 1, "correlation": [[1]]}, "does not fit"),
    ],
)
def test_bad_parameters(fields, message):
    with pytest.raises(InputError, match=message):
        NormalDemand(**fields)
