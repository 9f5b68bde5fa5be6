"""Updates the translation files from the code: `python -m scripts.update_messages [NEW_LANGUAGE ...]`."""

import io
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from babel import Locale, UnknownLocaleError
from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from fieldapp.messages.language import LANGUAGE_DIRECTORY

PACKAGE = Path(__file__).parents[1] / "fieldapp"
_MAPPING_FILE = Path(__file__).resolve().with_name("babel.cfg")
_KEYWORDS = "tr mark gettext_noop trn:1,2 tr_as:1c,2"
_HEADER = """\
# fieldapp in {name}. The translations are model-made, and not yet reviewed by a native speaker.
# `make words` updates this file from the code. The terms are listed in docs/languages.md.
msgid ""
msgstr ""
"Language: {code}\\n"
"Plural-Forms: {plurals}\\n"
"MIME-Version: 1.0\\n"
"Content-Type: text/plain; charset=utf-8\\n"
"Content-Transfer-Encoding: 8bit\\n"

"""
# The English text, or its singular and plural, and its context
type MessageKey = tuple[str | tuple[str, ...], str | None]


def extract_messages(package: Path = PACKAGE) -> dict[MessageKey, list[str]]:
    """Return each translatable message that `pybabel extract` finds in `package`, with the files that use it."""
    pybabel = [sys.executable, "-m", "babel.messages.frontend", "--quiet"]
    options = ["--mapping-file", str(_MAPPING_FILE), "--no-default-keywords", "--keywords", _KEYWORDS]
    with TemporaryDirectory() as output_directory:
        template_path = Path(output_directory, "messages.pot")
        subprocess.run([*pybabel, "extract", *options, "--output-file", template_path, "."], cwd=package, check=True)
        template = read_po(io.BytesIO(template_path.read_bytes()))
    return {
        (message.id, message.context): sorted({file for file, _ in message.locations})
        for message in template
        if message.id
    }


def render_po_file(path: Path, messages: dict[MessageKey, list[str]]) -> str:
    """Return the text of the .po file at `path` with exactly `messages`, keeping their existing translations."""
    old = read_po(io.BytesIO(path.read_bytes())) if path.exists() else Catalog(path.stem)
    new = Catalog(path.stem)
    for (text, context), files in messages.items():
        entry = new.add(text, locations=[(file, 0) for file in files], context=context)
        entry.string = ("",) * old.num_plurals if entry.pluralizable else ""
        entry.flags.clear()  # Babel takes the % of "10 % off" for a placeholder
        if (existing := old.get(text, context)) is not None and existing.id == text:
            entry.string, entry.user_comments, entry.flags = (
                existing.string,
                existing.user_comments,
                existing.flags & {"fuzzy"},
            )
    write_po(body := io.BytesIO(), new, width=120, omit_header=True, sort_output=True, include_lineno=False)
    header = _HEADER.format(name=Locale.parse(path.stem).english_name, code=path.stem, plurals=old.plural_forms)
    return header + body.getvalue().decode().rstrip("\n") + "\n"


def update_po_files(new_languages: list[str], directory: Path = LANGUAGE_DIRECTORY) -> Iterator[str]:
    """Rewrite each .po file, and yield a line with its counts of messages and missing translations."""
    messages = extract_messages()
    for path in sorted({*directory.glob("*.po"), *(directory / f"{code}.po" for code in new_languages)}):
        path.write_bytes(content := render_po_file(path, messages).encode())
        entries = [entry for entry in read_po(io.BytesIO(content)) if entry.id]
        missing_count = sum(e.fuzzy or not (all(e.string or [""]) if e.pluralizable else e.string) for e in entries)
        yield f"{path.name}: {len(entries)} messages, {missing_count} to translate"


if __name__ == "__main__":
    try:
        print(*update_po_files(sys.argv[1:]), sep="\n")
    except (UnknownLocaleError, ValueError) as error:
        sys.exit(f"Error: {error}. Name a language by its code, such as de or pt_BR.")
