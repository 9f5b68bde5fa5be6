"""Localisation of messages, numbers and dates. The language is English unless `set_language` or `use_language` changes
it.

A language is one gettext file in `config/languages/`. The English text is the key, and placeholders are in braces.
"""

import gettext
import io
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, date, datetime, tzinfo
from functools import cache
from string import Formatter
from typing import TYPE_CHECKING, Any

from fieldapp.resources import CONFIG

if TYPE_CHECKING:
    from babel import Locale
    from babel.messages.catalog import Catalog

ENGLISH = "en"
LANGUAGE_DIRECTORY = CONFIG / "languages"
_CURRENT_LANGUAGE = ContextVar("language", default=ENGLISH)


@cache
def list_languages() -> tuple[str, ...]:
    return (ENGLISH, *sorted(path.stem for path in LANGUAGE_DIRECTORY.glob("*.po")))


def get_language() -> str:
    return _CURRENT_LANGUAGE.get()


def set_language(language: str) -> None:
    """Set the language for the rest of this request or command. An unknown `language` selects English."""
    _CURRENT_LANGUAGE.set(language if language in list_languages() else ENGLISH)


@contextmanager
def use_language(language: str) -> Iterator[None]:
    """Set the language for the duration of a `with` block."""
    previous = get_language()
    set_language(language)
    try:
        yield
    finally:
        set_language(previous)


def tr(message: str, /, **values: Any) -> str:
    """Return `message` in the current language, formatted with `values`. Floats get the language's decimal mark.

    >>> tr("Expect about {turns:g} turns.", turns=2.5)
    'Expect about 2.5 turns.'
    """
    if (language := get_language()) == ENGLISH:  # English uses Python's own number format
        return message.format(**values) if values else message
    translated = _load_translations(language).gettext(message) if message else ""
    return _FORMATTER.format(translated, **values) if values else translated


def trn(singular: str, plural: str, count: int, /, **values: Any) -> str:
    """Return the translated plural form for `count`, formatted with `values` and the placeholder `{count}`."""
    return _FORMATTER.format(
        _load_translations(get_language()).ngettext(singular, plural, count), count=count, **values
    )


def tr_as(context: str, message: str, /) -> str:
    """Return the translation of `message` in `context`, for an English word with several meanings."""
    return _load_translations(get_language()).pgettext(context, message)


def get_script_translations() -> dict[str, str]:
    """Return the current language's translations of the messages that JavaScript files use."""
    if get_language() == ENGLISH:
        return {}
    return {
        message.id: message.string
        for message in load_catalogue(get_language())
        if isinstance(message.id, str) and isinstance(message.string, str) and message.string and not message.fuzzy
        if any(file.endswith(".js") for file, _ in message.locations)
    }


def gettext_noop(message: str) -> str:
    """Mark `message` for extraction and return it unchanged. Pass it through `tr` where it is displayed."""
    return message


def localize_decimal(number: str) -> str:
    """Return the formatted `number` with the current language's decimal mark."""
    return number if get_language() == ENGLISH else number.replace(".", _get_decimal_mark(get_language()))


def format_day(value: date) -> str:
    """Return the date in the current language's medium format.

    >>> format_day(date(1978, 3, 9))
    '9 Mar 1978'
    """
    from babel.dates import format_date

    return format_date(value, "medium", get_locale(get_language()))


def format_timestamp(value: datetime, zone: tzinfo = UTC) -> str:
    value = value.astimezone(zone)
    return f"{format_day(value)} {value:%H:%M %Z}"


@cache
def get_locale(language: str) -> Locale:
    from babel import Locale  # slow to load, and English commands need none of it

    return Locale.parse("en_GB" if language == ENGLISH else language)


def get_native_name(language: str) -> str:
    """Return the name of `language` in that language."""
    return str(get_locale(language).get_language_name()).capitalize()


@cache
def load_catalogue(language: str) -> Catalog:
    from babel.messages.pofile import read_po

    with (LANGUAGE_DIRECTORY / f"{language}.po").open("rb") as file:
        return read_po(file, language)


@cache
def _load_translations(language: str) -> gettext.NullTranslations:
    if language == ENGLISH:
        return gettext.NullTranslations()
    from babel.messages.mofile import write_mo

    write_mo(compiled := io.BytesIO(), load_catalogue(language))
    compiled.seek(0)
    return gettext.GNUTranslations(compiled)


@cache
def _get_decimal_mark(language: str) -> str:
    from babel.numbers import get_decimal_symbol

    return get_decimal_symbol(get_locale(language))


class _LocalizedFormatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        text = format(value, format_spec)
        return localize_decimal(text) if isinstance(value, float) else text


_FORMATTER = _LocalizedFormatter()
