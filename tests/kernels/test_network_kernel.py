import numpy as np
import pytest

from gridsolar.models.world.network import Network


def twin(network, terms):
    """The network in plain numpy."""
    columns = np.broadcast_arrays(*(terms.get(name, np.nan) for name in network.terms))
    x = np.nan_to_num(np.clip((np.stack(columns, axis=-1) - network.mean) / network.deviation, -4, 4))
    values = x
    for layer in network.layers[:-1]:
        values = np.maximum(values @ layer[:, :-1].T + layer[:, -1], 0)
    last = network.layers[-1]
    return np.moveaxis(values @ last[:, :-1].T + last[:, -1] + x @ network.direct.T, -1, 0)


@pytest.mark.parametrize("shape", [(1, 1), (3000, 1), (37, 211), (2, 5000)])
def test_the_network_equals_its_twin_wherever_a_sample_lies(shape):
    rng = np.random.default_rng(0)
    layers = tuple(rng.normal(0, 0.5, size).astype("f4") for size in ((10, 8), (5, 11), (2, 6)))
    mean, deviation, direct = (rng.uniform(0.3, 2, size).astype("f4") for size in (7, 7, (2, 7)))
    network = Network(tuple("abcdefg"), mean, deviation, layers, direct)
    terms = {name: rng.normal(1, 3, shape).astype("f4") for name in "abc"}
    terms |= {"d": rng.normal(size=shape[1]), "e": rng.normal(size=(shape[0], 1)), "f": np.ones(1)}
    terms["b"][rng.random(shape) < 0.2] = np.nan
    made = network(terms)
    np.testing.assert_allclose(made, twin(network, terms), atol=1e-4)
    last = {name: np.broadcast_to(values, shape)[-1:, -1:] for name, values in terms.items()}
    np.testing.assert_array_equal(network(last), made[:, -1:, -1:])
    np.testing.assert_allclose(Network.from_json(network.as_json())(terms), made, atol=0.02)
