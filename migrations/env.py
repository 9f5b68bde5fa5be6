"""The Alembic environment, which runs migrations on fieldapp's connection, inside its transaction."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], render_as_batch=True)
context.run_migrations()
