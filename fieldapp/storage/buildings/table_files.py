"""The source files of imported riser tables, and the parsing options chosen for them."""

from collections.abc import Collection
from typing import cast

from sqlalchemy import select

from fieldapp.parsing.decode import CODE_PAGES
from fieldapp.spreadsheets.building_source import Draft
from fieldapp.spreadsheets.risers.saved_choices import get_headings_key
from fieldapp.spreadsheets.tables.choices import ChoiceOptions
from fieldapp.storage.db.tables import Revision, TableFile, db

_QUERY_BATCH_SIZE = 500  # keys per query


def store_source_file(revision: Revision, draft: Draft) -> None:
    """Add the draft's table file, if it has one, to the revision's transaction."""
    if draft.table and draft.file:
        key, options = get_headings_key(draft.table), dict(draft.table.options.keys)
        if draft.table.encoding in CODE_PAGES:  # detection depends on the language, which may differ for the next user
            options = {**options, "encoding": draft.table.encoding}
        db.session.add(TableFile(revision_id=revision.id, headings_key=key, options=options, content=draft.file))


def load_saved_choices(keys: Collection[str]) -> dict[str, ChoiceOptions]:
    """Return the most recent parsing options for each of the heading digests in `keys` that has any."""
    query, key_list = select(TableFile.headings_key, TableFile.options).order_by(TableFile.created_at), list(keys)
    batches = (key_list[n : n + _QUERY_BATCH_SIZE] for n in range(0, len(key_list), _QUERY_BATCH_SIZE))
    rows = (row for batch in batches for row in db.session.execute(query.where(TableFile.headings_key.in_(batch))))
    return {key: cast(ChoiceOptions, options) for key, options in rows if key}


def find_source_file(revision: Revision) -> TableFile | None:
    """Return the building's last imported table file up to `revision`, or None."""
    query = select(TableFile).join(Revision).where(Revision.building_id == revision.building_id)
    return db.session.scalar(query.where(Revision.number <= revision.number).order_by(Revision.number.desc()).limit(1))
