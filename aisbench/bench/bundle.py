"""`aisbench bundle`: all that someone else needs to read an experiment, and to repeat it."""

import contextlib
import io
import os
import shlex
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

from ..errors import InputError
from ..runtime.files import write_whole
from ..runtime.pools.local import LocalPool
from .report.judge.verdicts import VERDICTS, compare
from .report.render.comparisons import render_comparisons
from .report.render.figures import figure_files
from .report.render.figures.panels import Page
from .report.render.references import bibliography
from .report.render.tables import SUFFIXES, render_tables
from .report.results import Found, find_experiments
from .report.values.entries import Data
from .report.values.pilots import Stages
from .request import Request
from .store import STORE_NAME, Store

_OURS = "bundle"  # the folder of what aisbench adds, beside the user's files
_PACKAGES = ("numpy", "scipy", "numba", "llvmlite", "nautilus-sampler", "dynesty", "emcee")
_README = """\
# {title}

With aisbench {aisbench} installed, this command repeats the experiment. Run it at the top of the
unpacked archive, whose Python files it runs.

```sh
{command}
```

Its tables are then in `repeated`. On the same kind of CPU ({cpu}), with Python {python} and the
versions in `requirements.txt`, they are those here, but for times. Elsewhere they agree within
their standard errors. `aisbench plot repeated` draws the figures again.
"""


def write_bundle(path: Path, out: Path, page: Page) -> list[str]:
    """Returns the names in the archive."""
    found = [each for each in find_experiments(path) if each.has_store]
    if len(found) != 1:
        names = ", ".join(str(each.folder) for each in found) or "none, for it has only summaries"
        raise InputError(f"a bundle is of one experiment's trials; {path} holds {names}")
    request, seed = _original(found[0].folder)
    files = request.experiment.files
    root = Path(os.path.commonpath([file.parent for file in files] or [Path()]))
    contents = {file.relative_to(root).as_posix(): file.read_bytes() for file in files}
    config = next(iter(contents), request.experiment.name)
    trials, summary = _tried_apart(contents, config, request, seed)
    words = [
        "aisbench",
        "run",
        f"./{config}" if config.startswith("-") else config,
        "--seed",
        str(seed),
    ]
    command = shlex.join([*words, *["--trials", str(trials)] * bool(trials), "--out", "repeated"])
    for name in (name for name in contents if name.partition("/")[0] in (_OURS, "repeated")):
        raise InputError(f"a bundle needs the folder of {name} for itself; rename that folder")
    contents |= {f"{_OURS}/{name}": own for name, own in _products(summary, command, page)}
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    write_whole(out, buffer.getvalue())
    return list(contents)


def _original(folder: Path) -> tuple[Request, int]:
    with Store.reading(folder) as store:
        plan = store.plan()
    if "command" not in plan:
        raise InputError(
            f"{folder} does not name its config; save that as a file, and run it into this folder"
        )
    name, trials = plan["command"]["config"], plan["command"]["trials"]
    config = os.path.normpath(folder.resolve() / name) if Path(name).suffix else name
    request = Request.read(config, folder, trials, plan["seed"], {})
    return request, plan["seed"]


def _tried_apart(
    contents: dict[str, bytes], config: str, original: Request, seed: int
) -> tuple[int | str | None, Data]:
    """The `--trials` with which these files alone give the stored trials, and their summary."""
    store = original.folder.resolve() / STORE_NAME
    with Store.reading(store.parent) as held:
        most = max(len(held.stored(cell.job.key)) for cell in original.cells)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, content in contents.items():
            write_whole(Path(name), content)
        (results := Path(_OURS, original.experiment.name)).mkdir(parents=True, exist_ok=True)
        shutil.copy(store, results)
        with contextlib.closing(LocalPool(1)) as pool:
            for trials in dict.fromkeys([original.experiment.command["trials"], most or None]):
                request = _read_apart(config, results, trials, seed, pool)
                if _has_just_its_trials(request):
                    request.execute(pool, None)
                    return trials, Found(results, results.name).summary(intervals=True, curves=True)
    raise InputError(
        f"the trials in {original.folder} are not those of one whole run of the config's files as "
        f"they are now. Run it again, with --trials {most or 'N'} if cells have unequal numbers, "
        "and list all that its code reads under data"
    )


def _read_apart(
    config: str, results: Path, trials: int | str | None, seed: int, pool: LocalPool
) -> Request:
    try:
        request = Request.read(config, results, trials, seed, {}).checked(pool)
    except InputError as error:
        raise InputError(
            f"the config fails with only the files that it names: {error}. List all that its code "
            "reads under data, and run it again"
        ) from None
    for file in request.experiment.files:
        if not file.is_relative_to(Path.cwd().resolve()):
            raise InputError(f"the config names {file} by its whole path; make that a relative one")
    return request


def _has_just_its_trials(request: Request) -> bool:
    """Whether a run into an empty folder would give the trials that its tables use."""
    by_stage = request.tasks(Stages(request.experiment, request.cells))
    tasks = [task for own in by_stage.values() for task in own]
    wanted: dict[str, set[int]] = {}
    for task in tasks:
        wanted.setdefault(task.cell.job.key, set()).update(task.cell.share.numbers(0, task.wanted))
    used = ((task, task.stored[task.cell.share.holds(task.stored)]) for task in tasks)
    return all(not task.left and wanted[task.cell.job.key] >= set(own) for task, own in used)


def _products(summary: Data, command: str, page: Page) -> Iterator[tuple[str, bytes]]:
    run = summary["runs"][-1]
    used = {cell["algorithm"] for cell in summary["cells"]} | set(_PACKAGES[:4])
    versions = (f"{k}=={run[k]}\n" for k in _PACKAGES if k in run and k.partition("-")[0] in used)
    texts = {
        "README.md": _README.format(
            **run, title=" ".join(summary["title"].split()), command=command
        ),
        "requirements.txt": "".join(versions),
        "references.bib": bibliography([summary]),
        **{f"tables.{end}": render_tables([summary], style) for style, end in SUFFIXES.items()},
    }
    if comparisons := compare(summary):
        texts["verdicts.md"] = render_comparisons(comparisons, "markdown", VERDICTS)
    yield from ((name, text.encode()) for name, text in texts.items())
    yield from ((f"figures/{name}", content) for name, content in figure_files(summary, page))
