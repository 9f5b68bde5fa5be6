import re
from dataclasses import fields
from pathlib import Path

from fieldapp.balancing import policy
from fieldapp.balancing.cache import Cache
from fieldapp.balancing.policy import Policy, get_policy, use_policy


def test_cached_value_is_not_shared_between_policies():
    cache = Cache(10, lambda _: 1)

    def get_cached_price():
        return cache.get("key", lambda: get_policy().head_price)

    default_price = get_cached_price()
    with use_policy(Policy(head_price=2 * default_price)):
        assert get_cached_price() == 2 * default_price
    assert get_cached_price() == default_price


def test_every_policy_field_is_read_by_the_core():
    paths = Path(policy.__file__).parent.rglob("*.py")
    source = "".join(path.read_text(encoding="utf-8") for path in paths if path.name != "policy.py")
    assert {field.name for field in fields(Policy)} - set(re.findall(r"policy(?:\(\))?\.(\w+)", source)) == set()
