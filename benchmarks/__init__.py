"""Benchmarks. Run each from the project root, for example: python -m benchmarks.plan_speed"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # same default as the CLI
