from datetime import date
from zoneinfo import ZoneInfo

import pytest

from fieldapp.jobs.readings.times import build_reading_time

RECEIVED_AT, WARSAW = "2026-07-10T22:30:00+00:00", ZoneInfo("Europe/Warsaw")  # 00:30 on 11 July in Warsaw


@pytest.mark.parametrize(
    ("taken_at", "day", "disputed"),
    [
        ("", date(2026, 7, 11), False),
        ("2026-07-10T22:29:00.000Z", date(2026, 7, 11), False),
        ("2026-07-10 23:50", date(2026, 7, 10), False),
        ("2026-07-10", date(2026, 7, 10), False),
        ("2026-07-09T22:29:00Z", date(2026, 7, 10), True),
        ("2026. 03. 04.", date(2026, 3, 4), True),
        ("4.3.2026 9:30", date(2026, 3, 4), True),
        ("2027-01-01T00:00:00Z", date(2026, 7, 11), True),
        ("1970-01-01T00:10:00Z", date(2026, 7, 11), True),
        ("0001-01-01T00:00:00+14:00", date(2026, 7, 11), False),
        ("31.2.2026", date(2026, 7, 11), False),
        ("last Monday", date(2026, 7, 11), False),
    ],
)
def test_work_date_is_reading_date_unless_timestamp_is_implausible(taken_at, day, disputed):
    time = build_reading_time(taken_at, RECEIVED_AT, WARSAW)
    assert (time.day, time.is_inconsistent) == (day, disputed)
