import numpy as np

from riskplan.scenarios.reduction import group_scenarios


def test_important_rows_get_the_smallest_groups():
    features = np.random.default_rng(0).normal(size=(1000, 3))
    important = features[:, 0] > 1.6
    groups = group_scenarios(features, np.where(important, 1.0, 1e-4), 80)
    sizes = np.bincount(groups)
    assert sizes.size == 80 and sizes.min() == 1
    assert np.median(sizes[groups[important]]) == 1 < 10 < np.median(sizes[groups[~important]])


def test_equal_rows_stay_together():
    features = np.tile([[0.1], [0.7], [0.3]], (10, 1))
    groups = group_scenarios(features, np.linspace(1, 2, 30), 20)
    assert sorted(groups[:3]) == [0, 1, 2]
    assert groups.tolist() == groups[:3].tolist() * 10
