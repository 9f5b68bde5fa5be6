"""Comparison of the NumPy (tablet) and SciPy (server) backends' plans after every reading of simulated passes."""

import numpy as np

from tests.support.engine import BUILDINGS, extract_decisions, extract_flows, make_crew, plan_on_both_backends


def compare_backends(name: str) -> str:
    crew = make_crew(name)
    crew.finish_pass()
    plans = plan_on_both_backends(name, crew, range(len(crew.site.log) + 1))
    matching_flows = [
        (np.array(extract_flows(a)), np.array(extract_flows(b)))
        for a, b in plans
        if extract_decisions(a) == extract_decisions(b)
    ]
    max_difference = max((np.abs(a - b) / np.maximum(np.abs(a), 1)).max() for a, b in matching_flows)
    return f"| {name} | {len(matching_flows)} of {len(plans)} | {max_difference:.0e} |"


if __name__ == "__main__":
    print("| Building | Plans with the same steps, verdicts and findings | Worst relative difference of a flow |")
    for building in BUILDINGS:
        print(compare_backends(building), flush=True)
