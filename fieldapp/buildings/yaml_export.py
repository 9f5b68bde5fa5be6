"""Export of a validated building document as YAML."""

import json

import yaml

from fieldapp.buildings.document import BuildingDocument
from fieldapp.buildings.schema import FILE_KEYS

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def dump_building_yaml(document: BuildingDocument) -> str:
    """Return a validated building as self-contained YAML, with one section per line."""
    plain = json.loads(
        json.dumps(document), parse_float=lambda text: int(float(text)) if text.endswith(".0") else float(text)
    )
    sections = [{FILE_KEYS.get(key, key): value for key, value in row.items()} for row in plain.pop("sections")]
    types = plain.pop("valve_types")

    def dump_inline(value: object) -> str:
        dumped = yaml.dump(
            [value], Dumper=_DUMPER, default_flow_style=True, allow_unicode=True, sort_keys=False, width=10**6
        )
        return dumped.strip()[1:-1].replace("\n", "\n    ")

    lines = [f"{key}: {dump_inline(value)}" for key, value in ({"format": 1} | plain).items()]
    if types:
        lines += ["valve_types:", *(f"  {_quote_key(name)}: {dump_inline(entry)}" for name, entry in types.items())]
    return "\n".join([*lines, "sections:", *(f"  - {dump_inline(section)}" for section in sections), ""])


def _quote_key(name: str) -> str:
    """Return `name` in double quotes, because a YAML key must stay on one line."""
    return yaml.dump([name], default_style='"', allow_unicode=True, width=10**6).strip()[2:]
