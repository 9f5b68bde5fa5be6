"""The root command group, which reports an InputError and exits with status 2."""

from typing import Any

import click

from fieldapp.cli import calc, compute, service
from fieldapp.errors import InputError
from fieldapp.messages.errors import convert_plant_errors
from fieldapp.messages.language import tr
from fieldapp.version import __version__


class _RootGroup(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            with convert_plant_errors():
                return super().invoke(ctx)
        except InputError as error:
            click.echo(tr("Error: {error}", error=error), err=True)
            ctx.exit(2)


@click.group(cls=_RootGroup, commands=[*compute.COMMANDS, calc.run_calculations, *service.COMMANDS])
@click.version_option(__version__, prog_name="fieldapp")
def cli() -> None:
    """Balance the heating of an apartment block in one pass."""
