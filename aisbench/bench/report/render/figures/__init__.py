"""The figures that an experiment's summary allows: no config has to ask for them."""

import io
import logging
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text
from PIL import Image

from .....runtime.files import write_unless_in_use
from ...values.entries import Data
from .convergence import convergence, marginals
from .panels import STYLE
from .solved import solved_figure
from .trajectories import trajectories
from .values import table_figure

_log = logging.getLogger("aisbench")


@dataclass(frozen=True)
class Picture:
    title: str
    files: dict[str, bytes]  # by suffix
    table: int | None  # the one that it shows, from 0


def pictures(summary: Data, suffixes: tuple[str, ...]) -> Iterator[Picture]:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figures = [solved_figure(summary, t) or table_figure(summary, t) for t in summary["tables"]]
        figures += [draw(summary) for draw in (convergence, marginals, trajectories)]
        for number, figure in enumerate(figures):
            if figure is not None:
                files = {suffix: _encoded(figure, suffix) for suffix in suffixes}
                _name_missing_glyphs(figure)
                table = number if number < len(summary["tables"]) else None
                yield Picture(figure.get_suptitle().partition("\n")[0], files, table)


def _name_missing_glyphs(figure: Figure) -> None:
    """In one line, where Matplotlib has a warning for each character."""
    families = matplotlib.rcParams["font.family"]
    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in families]
    characters = dict.fromkeys("".join(text.get_text() for text in figure.findobj(Text)))
    printed = (each for each in characters if not each.isspace())
    if missing := [c for c in printed if not any(font.get_char_index(ord(c)) for font in fonts)]:
        _log.warning(
            f"the font {fonts[0].family_name} has no {' '.join(missing)}, so a figure shows boxes "
            "for them; name a font that has them as font.family in a matplotlibrc file"
        )


def _encoded(figure: Figure, suffix: str) -> bytes:
    """`webp` is for the report: with few colours, it is a quarter of the size of the PNG."""
    buffer = io.BytesIO()
    if suffix == "webp":
        figure.set_dpi(96)
        (canvas := FigureCanvasAgg(figure)).draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        few = image.quantize(64, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
        palette = np.array(few.getpalette())
        few.putpalette(np.where(palette > 250, 255, palette).tolist())  # white stays white
        few.save(buffer, "webp", lossless=True, method=1, quality=20)
    else:
        figure.savefig(buffer, format=suffix)
    return buffer.getvalue()


def write_figures(summary: Data, folder: Path) -> list[Path]:
    written = []
    for number, picture in enumerate(pictures(summary, ("png", "pdf")), 1):
        words = re.sub(r"[^a-z0-9]+", "-", picture.title.lower())[:60]
        for suffix, content in picture.files.items():
            path = folder / f"{f'{number}-{words}'.strip('-')}.{suffix}"
            if write_unless_in_use(path, content):
                written.append(path)
    return written
