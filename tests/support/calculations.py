from pathlib import Path

import pytest
import yaml

from fieldapp import InputError, calculations
from fieldapp.resources import CONFIG

PACKAGE_DIRECTORY = Path(calculations.__file__).parent
EXAMPLES = {
    "substation": "substation/example",
    "heat-loss": "heat_loss/example",
    "pipe-size": "pipe_size/example",
    "one-pipe": "one_pipe/example",
}


def load_inputs(name, **changes):
    """Return the inputs of example `name` with `changes` applied. A value of `...` removes the key."""
    stem = (EXAMPLES | {"substation-balancing": "substation/example-balancing"})[name]
    fields = yaml.safe_load((PACKAGE_DIRECTORY / f"{stem}.yaml").read_text(encoding="utf-8")) | changes
    return {key: value for key, value in fields.items() if value is not ...}


def load_one_pipe_block(**changes):
    fields = yaml.safe_load((CONFIG / "examples" / "one-pipe-block.yaml").read_text(encoding="utf-8")) | changes
    return {key: value for key, value in fields.items() if value is not ...}


def get_error_locations(calculate, fields):
    with pytest.raises(InputError) as exc_info:
        calculate(fields)
    return [issue.where for issue in exc_info.value.mistakes]


def get_finding_messages(result):
    return {finding["code"]: finding["message"] for finding in result["findings"]}
