"""The command that samples one model."""

import sys
import warnings
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import click

from ..errors import InputError, RunError, TargetError, UnreliableWeightsWarning

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("model")
@click.option("--dim", type=int, metavar="D", help="Coordinates; a prior or names can tell.")
@click.option("--likelihood", is_flag=True, help="MODEL is a log likelihood, to go with --prior.")
@click.option("--prior", metavar="FILE.py:NAME|YAML", help="As in '{rate: {expon: {scale: 3}}}'.")
@click.option("--names", metavar="A,B,...", help="Of the coordinates.")
@click.option("--bounds", metavar="YAML", help="As in '[0, null]' or '[[0, 1], [0, 5]]'.")
@click.option("--gradient", metavar="FILE.py:NAME")
@click.option("--hessian", metavar="FILE.py:NAME")
@click.option("--vectorized/--no-vectorized", default=True, help="Whether MODEL takes many points.")
@click.option("--on-error", type=click.Choice(["raise", "reject"]))
@click.option("--max-batch", type=int, metavar="N", help="The most points in one call.")
@click.option("--algorithm", default="auto", show_default=True, metavar="NAME")
@click.option("--budget", metavar="N", help="Evaluations. [default: 100000]")
@click.option("--set", "pairs", multiple=True, metavar="KEY=VALUE", help="Any other setting.")
@click.option("--seed", type=int, default=1, show_default=True, metavar="S")
@click.option("--jobs", type=int, metavar="N", help="Processes that share the evaluations.")
@click.option("--scheduler", "client", metavar="ADDRESS", help="Or a Dask cluster.")
@click.option("--checkpoint", type=_FILE, help="The same command goes on from this file.")
@click.option("--out", type=_FILE, help="Save the result, for Result.load.")
@click.option("--plot", type=_FILE, help="Draw a corner plot, as PNG, PDF or SVG.")
def sample(
    model: str,
    likelihood: bool,
    pairs: tuple[str, ...],
    out: Path | None,
    plot: Path | None,
    **options: Any,
) -> None:
    """Sample MODEL, which is FILE.py:NAME or a built-in target, and print a summary.

    NAME is a function or an aisbench.Model. This runs the code in that file.
    """
    from ..bench.config.yamlfile import read_text
    from ..inference import sample as sampling
    from ..usercode.ownership import describe

    given = {name: value for name, value in options.items() if value is not None}
    given["log_likelihood" if likelihood else "log_density"] = model
    if "names" in given:
        given["names"] = [name.strip() for name in given["names"].split(",")]
    given |= {
        k: read_text(given[k])
        for k in ("bounds", "budget", "prior")
        if ".py:" not in given.get(k, ".py:")
    }
    for key, equals, text in (pair.partition("=") for pair in pairs):
        if not equals:
            raise InputError(f"--set {key}: expected KEY=VALUE")
        given[key.strip()] = read_text(text)
    _check_outputs(out, plot)
    try:
        with warnings.catch_warnings(), redirect_stdout(sys.stderr):
            warnings.simplefilter("ignore", UnreliableWeightsWarning)  # the result has them
            result = sampling.sample(**given)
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
