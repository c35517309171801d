"""The commands that start from a config."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import Any

import click

from ..errors import InputError


def wanted_cells(pairs: Sequence[str]) -> dict[str, list[Any]]:
    """The values of `--only`, by key."""
    from ..bench.config.yamlfile import read_text

    wanted: dict[str, list[Any]] = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals:
            raise InputError(f"--only {pair}: expected KEY=VALUE")
        try:
            value = read_text(text)
        except InputError:  # a label need not be YAML
            value = text
        values = value if isinstance(value, list) else [value]
        wanted.setdefault(key.strip(), []).extend(values if value == text else [*values, text])
    return wanted


@click.command()
@click.argument("configs", nargs=-1, required=True, metavar="CONFIG...")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The experiment's folder; with several configs, their parent. [default: results/NAME]",
)
@click.option(
    "--trials", metavar="N|paper|reference", help="Trials for each cell, in place of the config's."
)
@click.option("--seed", type=int, metavar="S", help="In place of the config's seed.")
@click.option("--jobs", type=int, metavar="N", help="Local workers. [default: all cores]")
@click.option(
    "--only", multiple=True, metavar="KEY=VALUE", help="Run only these cells; repeatable."
)
@click.option("--time", metavar="10m", help="Share this much time equally among the cells.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--dry-run", is_flag=True, help="List the cells and the work left; write nothing.")
@click.option("--smoke", is_flag=True, help="One tiny trial of each cell, to see that it runs.")
def run(
    configs: tuple[str, ...],
    out: Path | None,
    trials: str | None,
    seed: int | None,
    jobs: int | None,
    only: tuple[str, ...],
    time: str | None,
    scheduler: str | None,
    dry_run: bool,
    smoke: bool,
) -> None:
    """Run the missing trials of each CONFIG, and print its tables.

    CONFIG is a YAML file or a bundled name. A config with `python:` runs that code.
    """
    from ..bench.report.render.tables import render_tables
    from ..bench.report.render.text import Screen, as_text
    from ..bench.request import Request
    from ..core.settings import seconds_in
    from ..runtime.pools.pool import open_pool

    deadline = None if time is None else monotonic() + seconds_in(time)
    if smoke and out is None:  # or its tables would replace those of the real run
        out = Path(click.get_current_context().with_resource(TemporaryDirectory()))
    folder, count = out if len(configs) == 1 else None, trials or (1 if smoke else None)
    requests = [
        Request.read(
            each, folder, count, seed, wanted_cells(only), under=out or "results", smoke=smoke
        )
        for each in dict.fromkeys(configs)
    ]
    if len({request.folder for request in requests}) < len(requests):
        raise InputError("two configs have the same name; run them apart, each with its own --out")
    if dry_run:
        if any(request.has_trials_to_check for request in requests):
            with closing(open_pool(jobs, scheduler)) as pool:
                requests = [request.checked(pool) for request in requests]
        click.echo("\n\n".join(as_text(request.work(), Screen.of_stdout()) for request in requests))
        return
    failed = 0
    with closing(open_pool(jobs, scheduler)) as pool:
        requests = [request.checked(pool, deadline) for request in requests]
        for done, request in enumerate(requests):
            share = deadline and (deadline - monotonic()) / (len(requests) - done)
            summary, errors = request.execute(pool, share)
            click.echo(render_tables([summary], "text", Screen.of_stdout()))
            failed += len(errors)
    if failed:
        raise click.ClickException(f"{failed} cell(s) failed, and the next run tries them again")


@click.command("list")
@click.argument("config", required=False)
def list_(config: str | None) -> None:
    """Bundled configs, targets, algorithms and their settings.

    With the name of a bundled CONFIG, print that config, to copy and edit it.
    """
    from ..bench.config.experiment import locate_bundled
    from ..bench.report.render.catalogue import catalogue
    from ..bench.report.render.text import Screen

    click.echo(
        locate_bundled(config).read_text("utf-8") if config else catalogue(Screen.of_stdout()),
        nl=False,
    )
