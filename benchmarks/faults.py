"""Injection of 1,000 seeded faults into real servers, half on each database. It stops at the first invariant violation.

The seed determines the faults and their readings. The timing of each fault also depends on the machine.
PostgreSQL runs as a private cluster, and the data are on a small file system in a private mount namespace.
Arguments: the fault count and the seed.
"""

import random
import sys
import time
from collections import Counter
from contextlib import nullcontext

from tests.support.fault_injection import FaultInjector
from tests.support.infrastructure import PostgresCluster, mount_tmpfs, reexec_in_mount_namespace
from tests.support.processes import create_store

DISK_MB, WORKER_PROBABILITY = 400, 0.25


def run_faults(database: str, count: int, seed: int) -> None:
    start_time = time.perf_counter()
    with (
        mount_tmpfs(DISK_MB) as disk,
        PostgresCluster(disk) if database == "postgres" else nullcontext() as cluster,
        create_store(database, cluster and cluster.address, disk) as store,
        FaultInjector(store, seed, cluster, disk, WORKER_PROBABILITY) as injector,
    ):
        faults = (list(injector.faults) * count)[:count]
        random.Random(f"{database} {seed}").shuffle(faults)
        for number, fault in enumerate(faults, start=1):
            try:
                injector.inject_fault(fault)
            except Exception as error:
                error.add_note(f"{database}, seed {seed}, fault {number}: {fault}\n{injector.server.log[-3000:]}")
                raise
        for job in injector.acknowledged:
            injector.assert_log_consistent(job)
    print(f"{database}: {count} faults in {time.perf_counter() - start_time:.0f} s")
    print("  The disk was really filled." if disk else "  Linux gave no namespace, so a full disk was only feigned.")
    for fault, occurrence_count in sorted(Counter(faults).items()):
        print(f"  {occurrence_count:4} {fault.replace('_', ' ')}")
    print(f"  {sum(map(len, injector.acknowledged.values()))} readings were acknowledged, and each is stored once.")
    print(
        f"  {injector.replies[503]} posts got 503 and {injector.replies[None]} lost their connection; "
        "each retry worked."
    )


if __name__ == "__main__":
    reexec_in_mount_namespace()
    total, chosen_seed = map(int, [*sys.argv[1:], *("1000", "1")[len(sys.argv) - 1 :]])
    for kind in ("sqlite", "postgres"):
        run_faults(kind, total // 2, chosen_seed)
