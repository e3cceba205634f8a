"""Text for a person: paragraphs, tables and a progress bar. What came from a file can't steer the terminal."""

import os
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

import typer

from jointnull._util.progress import Progress, shown_on

if TYPE_CHECKING:
    import rich.progress

WIDEST = 110
QUIET_SECONDS = 10.0  # between lines of progress, where there can be no bar
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def harmless(text: str) -> str:
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def _write(text: str, file: TextIO | None = None, bold: bool = False) -> None:
    stream = file or sys.stdout
    encoding = stream.encoding or "utf-8"
    safe = harmless(text).encode(encoding, "backslashreplace").decode(encoding)
    try:
        typer.echo(typer.style(safe, bold=True) if bold else safe, stream)
    except BrokenPipeError:  # as after `| head`: nobody reads on, but the files must still be written
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def width() -> int:
    """Only a terminal has one: in a log, a paragraph is a line."""
    return min(WIDEST, shutil.get_terminal_size().columns) if sys.stdout.isatty() else sys.maxsize


def heading(text: str) -> None:
    _write(f"\n{text}", bold=True)


def say(text: str, bullet: bool = False) -> None:
    first, later = ("  - ", "    ") if bullet else ("  ", "  ")
    options = {"break_long_words": False, "break_on_hyphens": False}
    _write(textwrap.TextWrapper(width(), first, later, **options).fill(harmless(text)))  # type: ignore[arg-type]


def complain(text: str) -> None:
    _write(text, sys.stderr)


def table(rows: Sequence[Sequence[str]], numbers: Sequence[int] = ()) -> None:
    """The columns of `numbers` are set flush right."""
    cells = [[" ".join(harmless(cell).splitlines()).replace("\t", " ") for cell in row] for row in rows]
    sizes = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (cell.rjust(sizes[i]) if i in numbers else cell.ljust(sizes[i]) for i, cell in enumerate(row))
        _write(("  " + "  ".join(padded)).rstrip())


class Bar:
    """One line on standard error that says what is being done, and vanishes. In a log: a line now and then."""

    def __init__(self, drawn: "rich.progress.Progress | None") -> None:
        self._drawn, self._what = drawn, ""
        self._work: Progress | None = None
        self._started = self._spoke = time.monotonic()

    def show(self, what: str, done: float = 0, total: float | None = None) -> None:
        if self._drawn:
            for task in self._drawn.tasks:
                if what == self._what and (total is None) == (task.total is None):
                    self._drawn.update(task.id, completed=done, total=total)
                    return
                self._drawn.remove_task(task.id)
            self._drawn.add_task(harmless(what), completed=int(done), total=total)
            self._what = what
        elif total and (now := time.monotonic()) - self._spoke > max(QUIET_SECONDS, (now - self._started) / 20):
            self._spoke = now
            complain(f"{what}: {100 * done // total:.0f}% done")

    def advanced(self, work: Progress) -> None:
        """Work within other work, such as the runs of a calibration, is not shown."""
        if self._work is None or self._work.done >= self._work.total:
            self._work = work
        if work is self._work:
            self.show(work.what, work.done, work.total)

    def remark(self, message: str) -> None:
        if self._drawn:
            self._drawn.console.print(harmless(message), markup=False, highlight=False, emoji=False, soft_wrap=True)
        else:
            complain(message)


@contextmanager
def progress_bar(what: str, time_left: bool = True) -> Iterator[Bar]:
    """It also shows the library's own progress."""
    drawn = _rich_bar(time_left) if sys.stderr.isatty() else None
    bar = Bar(drawn)
    bar.show(what)
    try:
        if drawn:
            drawn.start()
        with shown_on(bar):
            yield bar
    finally:
        if drawn:
            drawn.stop()


def _rich_bar(time_left: bool) -> "rich.progress.Progress":
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        *([progress.TimeRemainingColumn(compact=True)] if time_left else []),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
