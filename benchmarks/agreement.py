"""Maximum deviation from EPANET of the check, setting and final flows in the plan of each example."""

import fieldapp
from fieldapp.spreadsheets.building_source import read_building
from tests.support.buildings import LAYOUTS, load_example
from tests.support.epanet import compute_max_replay_error, convert_to_square_laws

if __name__ == "__main__":
    print("| Example | Same loss law, % | EPANET's Swamee-Jain friction, % |")
    for name in (*LAYOUTS, "one-trunk-at-a-time", "block-16"):
        errors = []
        for building in (convert_to_square_laws(load_example(name)), load_example(name)):
            building.pop("tee_losses", None), building.pop("pipe_exponent", None)  # EPANET has neither
            errors.append(100 * compute_max_replay_error(read_building(building), fieldapp.plan(building)["steps"]))
        print(f"| {name} | {errors[0]:.3f} | {errors[1]:.2f} |")
