"""A firm's custom valve type: a named building-file entry, optionally with bench points to fit the signal to."""

from typing import cast

from fieldapp.buildings import catalog
from fieldapp.buildings.document import SignalDocument, ValveTypeDocument
from fieldapp.buildings.fields import FieldErrors
from fieldapp.buildings.schema import ValveTypeSchema, get_valid_rows
from fieldapp.hydraulics.valve import fit_signal_law
from fieldapp.messages.language import tr
from fieldapp.parsing.fields import Number, NumberPairs, Text, load_validated

_MAX_FIT_ERROR = 0.25  # relative to a bench point's signal


class FirmValveDocument(ValveTypeDocument, total=False):
    name: str
    bench_points: list[tuple[float, float]]  # (l/h, kPa)


class FirmValveSchema(ValveTypeSchema[FirmValveDocument]):
    name = Text(required=True)
    bench_points = NumberPairs(
        Number(1e-4, 1e9), Number(1e-6, 1e5), metadata={"description": "[l/h, kPa] at the taps."}
    )

    def validate_cross_fields(self, data: FirmValveDocument, given_keys: set[str]) -> FieldErrors:
        yield from super().validate_cross_fields(data, given_keys)
        if catalog.normalize_type_name(data.get("name", "")) in map(
            catalog.normalize_type_name, catalog.load_valve_entries()
        ):
            yield "name", tr("The catalogue has a type of this name. Choose another.")
        if "dn" in given_keys:
            yield "dn", tr("A valve with no table needs no type of the firm's own.")
        points = get_valid_rows(data.get("bench_points"))
        if "bench_points" in given_keys and given_keys & {"signal", "signal_kv"}:
            yield "bench_points", tr("Give either bench points or the signal, not both.")
        elif (points or data.get("bench_points") == []) and (len(points) < 3 or max(points)[0] < 1.2 * min(points)[0]):
            yield "bench_points", tr("Give at least three points, over a range of flows.")
        elif points:
            signal, max_error = _fit_bench_points(points)
            if not 1 <= signal["exponent"] <= 3 or max_error > _MAX_FIT_ERROR:
                yield (
                    "bench_points",
                    tr(
                        "These follow no power law: k is {exponent:.2f}, and one is {percent:.0f} % off.",
                        exponent=signal["exponent"],
                        percent=100 * max_error,
                    ),
                )


def _fit_bench_points(points: list[tuple[float, float]]) -> tuple[SignalDocument, float]:
    """Return the `signal` keys of the fitted power law, and the largest relative error of a point."""
    median_flow = sorted(points)[len(points) // 2][0]
    law = fit_signal_law([flow / median_flow for flow, _ in points], [drop for _, drop in points])
    max_error = (
        max(abs(law.compute_drop(flow / median_flow) / drop - 1) for flow, drop in points)
        if 1 <= law.exponent <= 3
        else 1.0
    )
    return {
        "dp_kpa": float(f"{law.coefficient:.6g}"),
        "at_lph": median_flow,
        "exponent": round(law.exponent, 5),
    }, max_error


def read_firm_valve(raw: object) -> tuple[str, ValveTypeDocument]:
    """Validate `raw` and return the type's name and its building-file entry. Raises InputError."""
    entry = cast(FirmValveDocument, load_validated(FirmValveSchema(), raw, tr("The valve type was not stored.")))
    source = entry.get("source") or "the firm's own table"
    if points := entry.pop("bench_points", None):
        entry["signal"], max_error = _fit_bench_points(points)
        source += f"; signal fitted to {len(points)} bench points, the worst {100 * max_error:.1f} % off"
    return entry.pop("name"), entry | {"source": source, "trust": entry.get("trust") or "firm's own"}
