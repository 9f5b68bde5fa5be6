import json

import pytest

from fieldapp.jobs.description import describe_payload
from fieldapp.messages.language import use_language


@pytest.mark.parametrize(
    ("payload", "expected"),
    [
        ({"id": "1", "kind": "skip", "valve": "a", "note": "Locked {flat}", "seen": 3}, "a: skip, Locked {flat}"),
        ({"kind": "check", "valve": "a", "value": "x", "colour": "red", "unit": None}, "a: check, x, colour red"),
        ({"kind": "checklist", "checklist": {"vented": True}}, "checklist, checklist vented: true"),
        ({"kind": ["odd"], "photo": "0a1b"}, "odd"),
        ([1, {"a": 2}], "1, a: 2"),
        ({}, "–"),
        (None, "–"),
    ],
)
def test_any_payload_is_described_as_text(payload, expected):
    assert describe_payload(json.dumps(payload)) == expected


def test_truncated_payload_is_described():
    signature = {"kind": "signature", "name": "Ann", "strokes": [[[1, 2]] * 50]}
    assert describe_payload(json.dumps(signature)[:90]) == "signature, Ann"
    assert describe_payload(json.dumps({"kind": "note", "note": "ab" * 50})[:30]) == "note, abab"


def test_numbers_are_localized():
    with use_language("hu"):
        assert "2,5 kPa" in describe_payload('{"kind": "check", "value": 2.5, "unit": "kPa"}')
