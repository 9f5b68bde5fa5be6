"""Translation of the YAML and JSON parsers' messages, looked up by their exact English text."""

from fieldapp.messages.language import ENGLISH, get_language, gettext_noop, tr

_EITHER_SIGN = gettext_noop("Did not find expected '{first}' or '{second}'")
_DELIMITER = gettext_noop("Expecting '{sign}' delimiter")
_TEMPLATES: tuple[tuple[str, dict[str, str]], ...] = (
    (gettext_noop("Did not find expected key"), {}),
    (gettext_noop("Did not find expected node content"), {}),
    (_EITHER_SIGN, {"first": ",", "second": "]"}),
    (_EITHER_SIGN, {"first": ",", "second": "}"}),
    (gettext_noop("Did not find expected '{sign}' indicator"), {"sign": "-"}),
    (gettext_noop("Could not find expected '{sign}'"), {"sign": ":"}),
    (gettext_noop("Mapping values are not allowed in this context"), {}),
    (gettext_noop("Found character that cannot start any token"), {}),
    (gettext_noop("Found unexpected end of stream"), {}),
    (_DELIMITER, {"sign": ","}),
    (_DELIMITER, {"sign": ":"}),
    (gettext_noop("Expecting value"), {}),
    (gettext_noop("Expecting property name enclosed in double quotes"), {}),
)
_PROBLEMS = {template.format(**values): (template, values) for template, values in _TEMPLATES}
_CONTEXTS = (
    gettext_noop("while parsing a block mapping"),
    gettext_noop("while parsing a block collection"),
    gettext_noop("while parsing a flow mapping"),
    gettext_noop("while parsing a flow sequence"),
    gettext_noop("while scanning a simple key"),
    gettext_noop("while scanning a quoted scalar"),
    gettext_noop("while scanning for the next token"),
)


def translate_problem(problem: str, column: int | None = None) -> str:
    """Return a parser's `problem` in the current language, without a full stop.

    A problem with no translation is replaced by a general message, which names the `column` if that is given.
    """
    if get_language() == ENGLISH:
        return problem
    if problem in _PROBLEMS:
        template, values = _PROBLEMS[problem]
        return tr(template, **values)
    return tr("Invalid syntax") if column is None else tr("Invalid syntax at column {column}", column=column)


def translate_context(context: str) -> str:
    """Return the YAML parser's `context` in the current language, or "" if it has no translation."""
    return tr(context) if get_language() == ENGLISH or context in _CONTEXTS else ""
