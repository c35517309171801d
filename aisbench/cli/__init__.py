"""The `aisbench` command. Each command imports what it needs, so that `--help` is instant."""

import io
import logging
import os
import sys
from typing import Any

import click

from ..errors import InputError, RunError
from ..runtime.threads import ONE_THREAD
from ..version import __version__
from .results import bundle, cite, compare, export, plot, report, salvage, summarize, table
from .run import list_, run
from .sample import evidence, sample


class _Commands(click.Group):
    """Turns our errors into a line on stderr and the documented exit status."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (InputError, RunError) as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except KeyboardInterrupt:
            stored = " Finished trials are stored; the same command goes on."
            click.echo(f"Interrupted.{stored * (ctx.invoked_subcommand == 'run')}", err=True)
            ctx.exit(130)


@click.group(
    cls=_Commands,
    commands=[
        run,
        sample,
        evidence,
        table,
        compare,
        export,
        plot,
        report,
        cite,
        bundle,
        summarize,
        salvage,
        list_,
    ],
)
@click.version_option(__version__, prog_name="aisbench")
def main() -> None:
    """Run and compare adaptive importance samplers. Start with `aisbench run toy5`."""
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    log = logging.getLogger("aisbench")
    log.handlers, log.propagate = [_Stderr()], False


class _Stderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(f"{record.levelname.capitalize()}: {record.getMessage()}", file=sys.stderr)
