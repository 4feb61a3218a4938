"""The many-cell solver against a plain numpy twin that fits one cell at a time."""

from itertools import product

import numpy as np
import pytest

from gridsolar.kernels.least_squares import Problem, solve

CELLS, SAMPLES = 25, 120


def curve(predictors, parameters):
    """a (1 − exp(−b x)) + c"""
    a, b, c = parameters.T[..., None]
    return a * (1 - np.exp(-b * predictors["x"])) + c


def slopes(predictors, parameters, value=None):
    a, b, _ = parameters.T[..., None]
    decay = np.exp(-b * predictors["x"])
    return [1 - decay, a * predictors["x"] * decay, np.ones_like(decay)]


def bounded_linear_fit(matrix, target, lower, upper):
    """Try every way of holding parameters on their bounds, and keep the best that stays within them."""
    fits = []
    for choice in product(*zip(lower, upper, np.full(len(lower), np.nan), strict=True)):
        fit = np.array(choice)
        free = np.isnan(fit)
        fit[free] = np.linalg.lstsq(matrix[:, free], target - matrix[:, ~free] @ fit[~free])[0]
        if ((lower <= fit) & (fit <= upper)).all():
            fits.append(fit)
    return min(fits, key=lambda fit: np.sum((matrix @ fit - target) ** 2))


def twin(x, weight, target, start, lower, upper, shrinkage):
    """Gauss-Newton, with the shrinkage as further rows. Returns the parameters and the cost."""

    def residual(parameters):
        return np.append(target - weight * curve({"x": x}, parameters), -np.sqrt(shrinkage) * parameters)

    best = np.clip(start, lower, upper)
    for _ in range(10):
        matrix = np.vstack([weight[:, None] * np.transpose(slopes({"x": x}, best)), np.diag(np.sqrt(shrinkage))])
        best = bounded_linear_fit(matrix, residual(best) + matrix @ best, lower, upper)
    return best, np.sum(residual(best) ** 2)


@pytest.mark.parametrize(
    ("lower", "upper", "shrinkage"),
    [
        pytest.param([0, 0.01, -5], [5, 3, 5], [0, 0, 0], id="free"),
        pytest.param([0.7, 0.25, 0], [0.9, 0.35, 0.05], [0, 0, 0], id="bounded"),
        pytest.param([0, 0.01, -5], [5, 3, 5], [30, 0, 300], id="shrunk"),
    ],
)
def test_the_solver_finds_its_twins_minimum(lower, upper, shrinkage):
    rng = np.random.default_rng(0)
    limits = [np.array(values, float) for values in (lower, upper, shrinkage)]
    x = rng.uniform(0, 15, (CELLS, SAMPLES))
    truth = rng.uniform([0.6, 0.2, -0.1], [1, 0.4, 0.1], (CELLS, 3))
    weight = rng.uniform(5, 40, x.shape) * (rng.random(x.shape) > 0.1)
    target = weight * (curve({"x": x}, truth) + rng.normal(0, 0.03, x.shape))
    start = np.array([0.5, 0.3, 0.0])

    best, cost, converged = solve(Problem(curve, slopes, {"x": x}, weight, target, *limits), np.tile(start, (CELLS, 1)))

    assert converged.all()
    for cell in range(CELLS):
        expected, least = twin(x[cell], weight[cell], target[cell], start, *limits)
        assert cost[cell] == pytest.approx(least, rel=3e-5)
        np.testing.assert_allclose(best[cell], expected, atol=2e-3)
