from contextlib import ExitStack
from dataclasses import replace

import pytest

from fieldapp.balancing.policy import get_policy, use_policy


@pytest.fixture
def change_policy():
    """A function that overrides fields of the policy until the test ends."""
    with ExitStack() as stack:
        yield lambda **fields: stack.enter_context(use_policy(replace(get_policy(), **fields)))
