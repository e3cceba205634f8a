"""Figures that matplotlib draws: as files, and as still pictures in the page."""

from base64 import b64encode
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from jointnull._util.files import write_text
from jointnull.plots.chart import HALF
from jointnull.plots.kinds import KINDS, figure_of
from jointnull.plots.view import View
from jointnull.report.plots import parts_of, shown_kinds

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    caption: str
    file: str
    source: str  # a data URL: as an image, an SVG can neither run a script nor clash with another's ids
    wide: bool


@dataclass(frozen=True)
class Gallery:
    folder: Path | None = None
    synthetic: bool = False

    def add(self, name: str, figure: "Figure", title: str = "", caption: str = "") -> Picture:
        from jointnull.plots.style import add_remark, svg  # matplotlib is slow to import

        if self.synthetic:
            add_remark(figure, "synthetic data")
        text, file = svg(figure), ""
        if self.folder:
            write_text(self.folder / f"{name}.svg", text)
            file = f"{self.folder.parent.name}/{self.folder.name}/{name}.svg"
        source = "data:image/svg+xml;base64," + b64encode(text.encode()).decode()
        return Picture(name, title, caption, file, source, figure.get_figwidth() > HALF)


def figures_of(view: View) -> Iterator[tuple[str, "Figure"]]:
    """Yields the report's plots by the names of their files, with a volcano for each of the first contrasts."""
    from jointnull.plots.style import add_heading

    for kind in (kinds := [kind for kind in shown_kinds(view) if KINDS[kind].possible(view)]):
        yield kind, figure_of(kind, view)
    for number, (name, own) in enumerate(parts_of(view) if "volcano" in kinds else (), 1):
        yield f"volcano_{number}", add_heading(figure_of("volcano", own), name)
