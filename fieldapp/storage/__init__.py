"""The persistence layer and the use cases that read and modify it.

A change and its audit record are committed together. A use case can span several transactions: it reads, releases
its connection while it computes, and writes under a lock. An import commits once per batch, and the dashboard counts
are updated in a separate transaction.
"""
