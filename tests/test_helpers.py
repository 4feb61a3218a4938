"""The laziness guard must see what it is there to refuse."""

import pytest

from tests.helpers import lazily, nothing_computed, weather


@pytest.mark.parametrize("scheduler", [None, "synchronous", "threads"])
def test_the_guard_sees_a_computation_under_any_scheduler(scheduler):
    for lazy in (lazily(weather(), time=200), weather().chunk(time=200)):
        with pytest.raises(AssertionError, match="dask"), nothing_computed():
            lazy["ghi"].compute(scheduler=scheduler)


def test_the_guard_allows_a_sample_but_not_a_walk_through_the_blocks():
    blocks = lazily(weather(), time=30)["ghi"].data.blocks
    with nothing_computed():
        assert blocks[5].compute(scheduler="synchronous").shape == (30, 2, 3)
    with pytest.raises(AssertionError, match="13 blocks of"), nothing_computed():
        for block in blocks.ravel():
            block.compute(scheduler="synchronous")
