import json

import pytest

from fieldapp.errors import InputError
from fieldapp.messages.language import use_language
from fieldapp.parsing.document import parse_document
from tests.support.buildings import load_example


def get_error(text):
    with pytest.raises(InputError) as exc_info:
        parse_document(text)
    return str(exc_info.value.mistakes[0])


def test_flow_style_yaml_is_parsed():
    assert parse_document("{name: a, ids: [1.10]}").data == {"name": "a", "ids": ["1.10"]}


@pytest.mark.parametrize("indent", [None, 1])
def test_json_line_numbers_match_the_yaml_parsers(indent):
    text = json.dumps(load_example("block-16") | {'a "b": [': ["}\\", {}, [], None, -1.5]}, indent=indent)
    assert parse_document(text).find_line_numbers() == parse_document(f"--- {text}").find_line_numbers()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('{"a": [{"b": 1}, {"b": 1,\n\t"\\u0062": 2}]}', "line 2: The key 'b' is given twice."),
        ('{"a": 1,\n"b": -' + "9" * 5000 + "}", "line 2: Number too large."),
        ('{"a":\n' + "[" * 400_000, "line 2: The nesting is deeper than the limit of 16."),
    ],
    ids=["duplicate", "integer", "nesting"],
)
def test_json_error_without_a_position_gets_its_line(text, expected):
    assert get_error(text) == expected


@pytest.mark.parametrize(
    ("text", "english"), [("a: [b\nc: d", "expected"), ("a: b\nc\nd: e", "expected"), ('{"a" 1}', "Expecting")]
)
def test_common_syntax_error_is_translated(text, english):
    assert english in get_error(text)
    with use_language("de"):
        assert english not in get_error(text) and "Ungültige Syntax" not in get_error(text)


def test_rare_syntax_error_gets_a_translated_message_with_line_and_column():
    with use_language("de"):
        assert get_error("a: b\nc: &") == "Zeile 2: Ungültige Syntax in Spalte 5."
