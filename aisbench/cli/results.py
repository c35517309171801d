"""The commands that read results. None but `bundle` runs a user's code."""

import sys
from pathlib import Path

import click

from ..errors import InputError

_path = click.argument("path", type=click.Path(path_type=Path), default="results")
_style = click.option(
    "--format",
    "style",
    type=click.Choice(["text", "markdown", "latex", "csv", "json"]),
    help="[default: by the ending of --out, or else text]",
)
_out = click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write to this file, as UTF-8.",
)
_width = click.option(
    "--width", metavar="column|page|8.6cm", help="For a journal: so wide, and without titles."
)
_table = click.option(
    "--table",
    "wanted",
    metavar="NAME",
    help="One table: III, apis-table-3, words of its title, or 2.",
)


@click.command()
@_path
@_style
@_table
@_out
def table(path: Path, style: str | None, wanted: str | None, out: Path | None) -> None:
    """Print the tables of every experiment under PATH, or of the bundled one of that name."""
    from ..bench.report.render.latex_text import unknown_characters
    from ..bench.report.render.tables import render_tables
    from ..bench.report.results import find_experiments, with_table
    from .output import Output

    output = Output(out)
    style = style or output.style
    summaries = [each.summary() for each in find_experiments(path)]
    summaries = summaries if wanted is None else with_table(summaries, wanted)
    text = render_tables(summaries, style, output.screen)
    output.write(text)
    if style == "latex" and (strange := unknown_characters(text)):
        click.echo(
            f"Warning: pdfLaTeX has no {' '.join(strange)}, and will print their Unicode numbers; "
            "use XeLaTeX or LuaLaTeX with a font that has them",
            err=True,
        )


@click.command()
@_path
@_style
@_table
@click.option("--all", "everything", is_flag=True, help="List the values that agree too.")
@click.option("--verdict", multiple=True, metavar="NAME", help="List only these; repeatable.")
@_out
def compare(
    path: Path,
    style: str | None,
    wanted: str | None,
    everything: bool,
    verdict: tuple[str, ...],
    out: Path | None,
) -> None:
    """Set our values beside the printed ones, with verdicts. Exits 1 if one differs."""
    from ..bench.report.judge import verdicts
    from ..bench.report.judge.counts import tally
    from ..bench.report.render.comparisons import render_comparisons
    from ..bench.report.results import find_experiments, with_table
    from ..core.settings import unknown_name
    from .output import Output

    output = Output(out)
    style = style or output.style
    for name in set(verdict) - set(verdicts.VERDICTS):
        raise InputError(f"--verdict: {unknown_name('verdict', name, verdicts.VERDICTS)}")
    summaries = {each.name: each.summary(intervals=True) for each in find_experiments(path)}
    shown = list(summaries.values())
    comparisons = [
        comparison
        for summary in (shown if wanted is None else with_table(shown, wanted))
        for table in summary["tables"]
        if table["published"]
        for comparison in verdicts.compare_table(summaries[summary["name"]], table)
    ]
    listed = verdicts.VERDICTS if everything else verdict
    output.write(render_comparisons(comparisons, style, listed, output.screen))
    if not comparisons:
        nothing = (
            f"Nothing to compare: no table under {path} has trials for a published one. After a "
            "change to a config, run it again."
        )
        click.echo(nothing, err=True)
    elif out or style != "text":
        click.echo(tally(comparisons), err=True)
    sys.exit(any(each["verdict"] == "differs" for each in comparisons))


@click.command()
@_path
@click.option("--traces", is_flag=True, help="A row for each traced step of each trial.")
@_out
def export(path: Path, traces: bool, out: Path | None) -> None:
    """Print one experiment's trials as CSV."""
    from ..bench.report.render.export import export_trials
    from .output import Output

    with Output(out).opened() as file:
        export_trials(path, file, traces)


@click.command()
@_path
@_width
def plot(path: Path, width: str | None) -> None:
    """Draw each experiment's figures, as PNG and PDF, into its folder `figures`."""
    from ..bench.report.render.figures import figure_files
    from ..bench.report.render.figures.panels import Page
    from ..bench.report.results import find_experiments, is_bundled
    from ..runtime.files import write_unless_in_use

    page = Page.of(width)
    for found in find_experiments(path):
        folder = Path("figures", found.name) if is_bundled(path) else found.folder / "figures"
        for name, content in figure_files(found.summary(curves=True), page):
            if write_unless_in_use(folder / name, content):
                click.echo(folder / name)


@click.command()
@_path
@_out
def cite(path: Path, out: Path | None) -> None:
    """Print BibTeX for the samplers, targets and printed tables of the experiments under PATH."""
    from ..bench.report.render.references import bibliography
    from ..bench.report.results import find_experiments
    from .output import Output

    Output(out).write(bibliography([each.summary() for each in find_experiments(path)]))


@click.command()
@_path
@click.option(
    "--out", type=click.Path(dir_okay=False, path_type=Path), required=True, metavar="FILE.zip"
)
@_width
def bundle(path: Path, out: Path, width: str | None) -> None:
    """Pack one experiment's config, code, tables and figures, with the command that repeats it.

    This runs the config's code, to check that the files are all that it needs.
    """
    from ..bench.bundle import write_bundle
    from ..bench.report.render.figures.panels import Page
    from .output import check_folder

    if out.suffix.lower() != ".zip":
        raise InputError(f"--out {out}: the name must end in .zip")
    check_folder(out)
    click.echo("\n".join(write_bundle(path, out, Page.of(width))))


@click.command()
@_path
def report(path: Path) -> None:
    """Write one self-contained report.html in PATH."""
    from ..bench.report.render.report import write_report

    click.echo(write_report(path))


@click.command()
@_path
@click.option("--out", type=click.Path(path_type=Path), required=True, metavar="DIR")
def summarize(path: Path, out: Path) -> None:
    """Copy the experiments under PATH to DIR without their trials, small enough to commit."""
    from ..bench.report.render.files import write_summaries

    written = write_summaries(path, out)
    if not written:
        raise InputError(f"{path} holds summaries only; give the folder of a run")
    click.echo("\n".join(map(str, written)))


@click.command()
@click.argument("folder", type=click.Path(path_type=Path))
def salvage(folder: Path) -> None:
    """Replace the damaged store in FOLDER by one of its intact trials."""
    from ..bench import store

    count, kept = store.salvage(folder.parent if folder.name == store.STORE_NAME else folder)
    click.echo(f"Saved {count:,} trials; run the config again for the rest.")
    click.echo(f"The damaged file is kept as {kept}")
