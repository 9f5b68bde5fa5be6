import subprocess
import sys

import pytest

from fieldapp.errors import InputError
from fieldapp.messages.language import list_languages, use_language
from fieldapp.parsing.decode import decode_text, detect_encoding

TABLE = "riser,location,design flow [l/h],valve\nR1,{},500,STAD PN20 DN20\n"


@pytest.mark.parametrize("language", list_languages())
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_is_decoded_in_every_language(language, encoding):
    with use_language(language):
        for location in ("stairs", "é", "Fürdő", "Кухня", "厨房", "+AGE- ~{ab~}"):
            text = TABLE.format(location)
            assert decode_text(text.encode(encoding)) == text
            assert decode_text((text + "\x1a" + "\0" * 100).encode(encoding)) == text


def test_only_accented_letter_at_the_end_of_a_large_file_is_decoded():
    text = TABLE.format("stairs") * 5000 + "ő"
    assert decode_text(text.encode()) == text


@pytest.mark.parametrize("location", ["Fürdő", "első", "Győr"])
def test_lone_hungarian_letter_is_decoded_for_a_hungarian_user(location):
    with use_language("hu"):
        assert decode_text(TABLE.format(location).encode("cp1250")) == TABLE.format(location)


@pytest.mark.parametrize("encoding", ["cp1250", "iso8859_2"])
@pytest.mark.parametrize("location", ["Fűtő lépcsőház", "Petőfi utca", "Wejście", "Gałąź młyńska"])
def test_hungarian_and_polish_are_decoded_for_an_english_user(location, encoding):
    assert decode_text(TABLE.format(location).encode(encoding)) == TABLE.format(location)


@pytest.mark.parametrize(
    ("location", "codec", "expected"),
    [
        ("a", "ascii", "utf-8"),
        ("ő", "utf-8-sig", "utf-8"),
        ("ő", "utf-16", "utf-16"),
        ("ciąg", "cp1250", "windows-1250"),
        ("Wejście", "iso8859_2", "iso-8859-2"),
        ("Søndergård", "cp1252", "windows-1252"),
    ],
)
def test_detected_encoding_has_the_name_of_the_option(location, codec, expected):
    assert detect_encoding(TABLE.format(location).encode(codec)) == expected


def test_text_that_is_invalid_in_the_chosen_encoding_is_rejected_with_its_line():
    with pytest.raises(InputError, match="line 2: The text is damaged"):
        decode_text(TABLE.format("Győr").encode("cp1250"), "utf-8")


def test_chardet_is_not_imported_until_a_file_is_decoded():
    script = "import sys, fieldapp.cli.compute, fieldapp.library; sys.exit('chardet' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
