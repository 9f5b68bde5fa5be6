"""The plan's radiator presets, each with the status that the crew reported."""

from collections.abc import Sequence
from dataclasses import dataclass

from fieldapp.balancing.planning.presets import Preset
from fieldapp.hydraulics.network import get_natural_sort_key
from fieldapp.jobs.entries.presets import Tick
from fieldapp.units import LPH


@dataclass(frozen=True)
class PresetStatus:
    preset: Preset
    state: str  # set, no_access, open, or outdated (set to an earlier revision's preset)


def list_preset_statuses(presets: Sequence[Preset], ticks: dict[tuple[str, str], Tick]) -> list[PresetStatus]:
    """Return each preset's status, sorted by flat and room. `ticks` has the latest tick by (riser, radiator)."""
    rows = []
    for preset in presets:
        tick = ticks.get((preset.radiator.section, preset.radiator.id))
        is_outdated = tick and tick.outcome == "set" and tick.preset not in (None, format_preset_mark(preset))
        rows.append(PresetStatus(preset, "outdated" if is_outdated else tick.outcome if tick else "open"))

    def get_sort_key(row: PresetStatus) -> list[object]:
        radiator = row.preset.radiator
        return [
            get_natural_sort_key(name)
            for name in (get_flat_name(row.preset), radiator.location, radiator.section, radiator.id)
        ]

    return sorted(rows, key=get_sort_key)


def get_flat_name(preset: Preset) -> str:
    """Return the radiator's flat, or its riser if it has none."""
    return preset.radiator.flat or preset.radiator.section


def get_room_name(preset: Preset) -> str:
    return preset.radiator.location.removeprefix(f"{preset.radiator.flat},").strip()


def format_preset_mark(preset: Preset) -> str:
    """Return the valve's setting as language-independent text."""
    if preset.position is None:
        return f"{preset.flow / LPH:.0f} l/h"
    return preset.position if isinstance(preset.position, str) else f"{preset.position:g}"
