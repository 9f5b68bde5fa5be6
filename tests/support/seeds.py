import pytest


def parametrize_seeds(quick_count, total_count):
    """Return a mark that parametrizes `seed`. `make test` runs `quick_count` seeds, and `make test-all`
    `total_count`.
    """
    return pytest.mark.parametrize(
        "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= quick_count)) for seed in range(total_count)]
    )
