"""The commands for one model: its samples, and its evidence from draws."""

import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import reduce
from pathlib import Path
from typing import Any

import click

from ..errors import InputError, RunError, TargetError, UnreliableWeightsWarning

_FILE = click.Path(dir_okay=False, path_type=Path)


def _options(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda command: reduce(lambda own, option: option(own), reversed(options), command)


_of_the_model = _options(
    click.option("--dim", type=int, metavar="D", help="Coordinates; a prior or names can tell."),
    click.option("--likelihood", is_flag=True, help="MODEL is a log likelihood, for --prior."),
    click.option("--prior", metavar="FILE.py:NAME|YAML", help="As in '{x: {expon: {scale: 3}}}'."),
    click.option("--names", metavar="A,B,...", help="Of the coordinates."),
    click.option("--bounds", metavar="YAML", help="As in '[0, null]' or '[[0, 1], [0, 5]]'."),
    click.option("--gradient", metavar="FILE.py:NAME"),
    click.option("--hessian", metavar="FILE.py:NAME"),
    click.option("--vectorized/--no-vectorized", default=True, help="MODEL takes many points."),
    click.option("--on-error", type=click.Choice(["raise", "reject"])),
    click.option("--max-batch", type=int, metavar="N", help="The most points in one call."),
)
_of_the_run = _options(
    click.option("--budget", metavar="N", help="Evaluations. [default: 100000]"),
    click.option("--seed", type=int, default=1, show_default=True, metavar="S"),
    click.option("--jobs", type=int, metavar="N", help="Processes that share the evaluations."),
    click.option("--scheduler", "client", metavar="ADDRESS", help="Or a Dask cluster."),
    click.option("--out", type=_FILE, help="Save the result, for Result.load."),
    click.option("--plot", type=_FILE, help="Draw a corner plot, as PNG, PDF or SVG."),
)


@click.command()
@click.argument("model")
@_of_the_model
@click.option("--algorithm", default="auto", show_default=True, metavar="NAME")
@click.option("--set", "pairs", multiple=True, metavar="KEY=VALUE", help="Any other setting.")
@click.option("--checkpoint", type=_FILE, help="The same command goes on from this file.")
@_of_the_run
def sample(pairs: tuple[str, ...], out: Path | None, plot: Path | None, **options: Any) -> None:
    """Sample MODEL, which is FILE.py:NAME or a built-in target, and print a summary.

    NAME is a function or an aisbench.Model. This runs the code in that file.
    """
    from ..bench.config.yamlfile import read_text
    from ..inference import sample as sampling

    given = _arguments(**options)
    for key, equals, text in (pair.partition("=") for pair in pairs):
        if not equals:
            raise InputError(f"--set {key}: expected KEY=VALUE")
        given[key.strip()] = read_text(text)
    _show(lambda: sampling.sample(**given), out, plot)


@click.command()
@click.argument("model")
@click.argument("draws", type=_FILE)
@_of_the_model
@_of_the_run
def evidence(draws: Path, out: Path | None, plot: Path | None, **options: Any) -> None:
    """Print the log evidence of MODEL, from its posterior DRAWS in a NetCDF or CSV file.

    MODEL is as for sample. This runs the code in that file.
    """
    from ..inference.evidence import evidence

    given = _arguments(**options)
    _show(lambda: evidence(given.pop("log_density", None), draws, **given), out, plot)


def _arguments(model: str, likelihood: bool, **options: Any) -> dict[str, Any]:
    from ..bench.config.yamlfile import read_text

    given = {name: value for name, value in options.items() if value is not None}
    given["log_likelihood" if likelihood else "log_density"] = model
    if "names" in given:
        given["names"] = [name.strip() for name in given["names"].split(",")]
    written = (k for k in ("bounds", "budget", "prior") if ".py:" not in given.get(k, ".py:"))
    return given | {name: read_text(given[name]) for name in written}


def _show(run: Callable[[], Any], out: Path | None, plot: Path | None) -> None:
    from ..usercode.ownership import describe

    _check_outputs(out, plot)
    try:
        with warnings.catch_warnings(), redirect_stdout(sys.stderr):
            warnings.simplefilter("ignore", UnreliableWeightsWarning)  # the result has them
            result = run()
    except (InputError, RunError):
        raise
    except (Exception, SystemExit) as error:
        raise RunError(str(error) if isinstance(error, TargetError) else describe(error)) from None
    summary, *doubts = str(result).split("\nWarning: ")
    click.echo(summary)
    for text in doubts:
        click.echo(f"Warning: {text}", err=True)
    if out:
        result.save(out)
    if plot and result.status == "ok":
        result.plot().savefig(plot)
    if result.status != "ok":
        raise click.exceptions.Exit(1)


def _check_outputs(out: Path | None, plot: Path | None) -> None:
    """Before the run, which may be long."""
    from .output import check_folder

    if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot {plot}: the name must end in .png, .pdf or .svg")
    for path in filter(None, (out, plot)):
        check_folder(path)
