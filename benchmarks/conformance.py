"""Long Schemathesis run on each database, including the boundary values of each field. The argument is the seed."""

import sys

from tests.support import conformance
from tests.support.processes import create_store

if __name__ == "__main__":
    seed = int(sys.argv[1]) if sys.argv[1:] else 1
    for database in ("sqlite", "postgres"):
        with create_store(database) as store:
            status_counts = conformance.run_schemathesis(
                store, seed=seed, examples=25, phases="examples,coverage,fuzzing"
            )
        print(
            f"{database}: {status_counts.total()} requests and no failure. "
            f"By status: {dict(sorted(status_counts.items()))}"
        )
