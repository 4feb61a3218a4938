"""The running mean against a plain numpy twin."""

import numpy as np
import pytest

from gridsolar.physics.windows import running_mean


def twin(values, ordinal, before, after):
    means = np.empty(values.shape)
    for step, day in enumerate(ordinal):
        window = values[(day - before <= ordinal) & (ordinal <= day + after)]
        means[step] = np.ma.masked_invalid(window).mean(axis=0, dtype=float).filled(np.nan)
    return means


@pytest.mark.parametrize("precision", [np.float32, np.float64])
@pytest.mark.parametrize(("before", "after"), [(15, 15), (29, 0), (0, 3), (0, 0), (500, 500)])
def test_running_mean_equals_its_twin(before, after, precision):
    rng = np.random.default_rng(0)
    ordinal = np.cumsum(rng.choice([1, 2, 40], 200, p=[0.9, 0.08, 0.02]))
    values = rng.normal(10, 8, (200, 7)).astype(precision)
    values[rng.random(values.shape) < 0.2] = np.nan
    values[50:120, 1] = values[:, 2] = np.nan
    means = running_mean(values, ordinal, before, after)
    assert means.dtype == precision
    np.testing.assert_allclose(means, twin(values, ordinal, before, after), rtol=1e-6)
