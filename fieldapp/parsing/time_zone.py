"""A field for an IANA time zone name."""

from functools import cache
from typing import Any
from zoneinfo import available_timezones

from marshmallow import ValidationError

from fieldapp.messages.language import tr
from fieldapp.parsing.fields import Text, suggest_spelling


@cache
def get_time_zones() -> dict[str, str]:
    """Return the time zone names, keyed by their lower-case form."""
    return {name.lower(): name for name in sorted(available_timezones() - {"localtime", "Factory"})}


class TimeZone(Text):
    """An IANA time zone name, or an empty string."""

    def _deserialize(self, value: Any, attr: str | None, data: Any, **options: Any) -> str:
        name = super()._deserialize(value, attr, data, **options)
        if name and (key := name.lower().replace(" ", "_")) not in get_time_zones():
            city_matches = [zone_name for lower, zone_name in get_time_zones().items() if lower.endswith(f"/{key}")]
            hint = suggest_spelling(city_matches[0] if city_matches else name, get_time_zones().values())
            raise ValidationError(tr("Name a time zone, such as Europe/Budapest.") + hint)
        return get_time_zones()[key] if name else ""
