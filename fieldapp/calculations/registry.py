"""The registry of calculations. The commands, routes, pages, sheets and attachments are generated from `KINDS`."""

from importlib import import_module

from fieldapp.calculations.kind import CalculationKind

KINDS: dict[str, CalculationKind] = {}


def register_calculation(package_name: str) -> None:
    """Add a calculation to `KINDS` under `package_name` with hyphens. Attachments store that name, so it must not
    change.
    """
    KINDS[package_name.replace("_", "-")] = import_module(f"fieldapp.calculations.{package_name}.kind").KIND


register_calculation("substation")
register_calculation("heat_loss")
register_calculation("pipe_size")
register_calculation("one_pipe")
