"""The source files of imported riser tables, with their parsing options."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "table_file",
        sa.Column("id", sa.String(32), nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column(
            "revision_id", sa.String(32), sa.ForeignKey("revision.id", name="fk_table_file_revision_id"), nullable=False
        ),
        sa.Column("headings_key", sa.String(64)),
        sa.Column("options", sa.JSON, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_table_file"),
        sa.UniqueConstraint("revision_id", name="uq_table_file_revision_id"),
    )
    op.create_index("ix_table_file_headings_key", "table_file", ["headings_key"])
