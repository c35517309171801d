"""The figures that an experiment's summary allows: no config has to ask for them."""

import io
import logging
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text
from PIL import Image

from ...values.entries import Data
from .convergence import convergence, marginals, traced
from .panels import Page
from .solved import solved_figure
from .studies import study_figure
from .trajectories import trajectories
from .values import table_figure

_log = logging.getLogger("aisbench")


@dataclass(frozen=True)
class Picture:
    title: str
    note: str
    files: dict[str, bytes]  # by suffix
    table: int | None  # the one that it shows, from 0


def _figures(summary: Data, page: Page) -> Iterator[Figure | None]:
    """First one for each table."""
    for table in summary["tables"]:
        yield solved_figure(summary, table, page) or table_figure(summary, table, page)
    for study in summary.get("studies", ()):
        yield study_figure(summary, study, page)
    for group in traced(summary):
        yield convergence(summary, group, page)
        yield marginals(summary, group, page)
    yield trajectories(summary, page)


def pictures(summary: Data, suffixes: tuple[str, ...], page: Page) -> Iterator[Picture]:
    with matplotlib.rc_context(page.style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        texts = []
        for number, figure in enumerate(_figures(summary, page)):
            if figure is not None:
                files = {suffix: _encoded(figure, suffix) for suffix in suffixes}
                texts += [text.get_text() for text in figure.findobj(Text)]
                title, _, note = str(figure.get_label()).partition("\n")
                table = number if number < len(summary["tables"]) else None
                yield Picture(title, note, files, table)
        _name_missing_glyphs("".join(texts))


def _name_missing_glyphs(text: str) -> None:
    """In one line, where Matplotlib has a warning for each character."""
    families = matplotlib.rcParams["font.family"]
    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in families]
    printed = (each for each in dict.fromkeys(text) if not each.isspace())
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
    figure.set_layout_engine("none")  # which has done its work
    return buffer.getvalue()


def figure_files(summary: Data, page: Page) -> Iterator[tuple[str, bytes]]:
    """By name. Figures without a title have their captions in a file."""
    captions = []
    for number, picture in enumerate(pictures(summary, ("png", "pdf"), page), 1):
        stem = f"{number}-{re.sub(r'[^a-z0-9]+', '-', picture.title.lower())[:60]}".strip("-")
        captions.append(f"{stem}\n{picture.title}. {picture.note}\n")
        yield from ((f"{stem}.{suffix}", content) for suffix, content in picture.files.items())
    if page.width:
        yield "captions.txt", "\n".join(captions).encode()
