import pytest

from tests.support import conformance


@pytest.mark.slow
def test_schemathesis_finds_no_500_and_no_schema_violation(store):
    status_counts = conformance.run_schemathesis(store, seed=1, examples=4, phases="examples,fuzzing")
    assert status_counts[200] > 50 and status_counts[422] > 50
