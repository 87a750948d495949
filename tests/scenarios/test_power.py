import numpy as np
import pytest
import xarray as xr

from riskplan import InputError
from riskplan.scenarios import CubicLaw, PowerTable, RatedCurve, great_circle_distances, scale_to_height

SPEEDS = [0, 2.9, 10, 25, 25.1, np.nan]


@pytest.mark.parametrize(
    ("curve", "power"),
    [
        (CubicLaw(), [0, 0.0528, 2.1648, 33.824, 34.232]),
        (CubicLaw(cut_in=3, rated_power=3, cut_out=25), [0, 0, 2.1648, 3, 0]),
        (RatedCurve(rated_power=5), [0, 0, 5 * 973 / 1701, 5, 0]),
        (PowerTable([3, 13, 25], [0, 2, 2]), [0, 0, 1.4, 2, 0]),
    ],
)
def test_power_curves_keep_labels_and_gaps(curve, power):
    output = curve(xr.DataArray(SPEEDS, {"site": list("abcdef")}))
    assert output.values == pytest.approx([*power, np.nan], rel=1e-3, nan_ok=True)
    assert output.sel(site="c").item() == pytest.approx(curve(10))


def test_the_power_law_of_height():
    assert scale_to_height(5, 10, 100) == pytest.approx(6.9475, rel=1e-4)


def test_great_circles():
    nodes = {"London": (51.5074, -0.1278)}
    distances = great_circle_distances(nodes, {"Paris": (48.8566, 2.3522), **nodes}, "km")
    assert distances.sel(node="London").values == pytest.approx([343.6, 0], abs=0.1)


@pytest.mark.parametrize(
    "build",
    [
        lambda: CubicLaw(power_coefficient=0.7),
        lambda: CubicLaw()(-1),
        lambda: RatedCurve(rated_power=3, rated_speed=2),
        lambda: PowerTable([3, 3], [0, 1]),
        lambda: PowerTable([3, 4], [0]),
        lambda: scale_to_height(5, 0, 100),
        lambda: great_circle_distances({"a": (-102, 31)}, {"b": (0, 0)}),
    ],
)
def test_impossible_values_are_refused(build):
    with pytest.raises(InputError):
        build()
