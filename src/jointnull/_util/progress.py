"""Progress and the time left, for work that turns out to be long."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

log = logging.getLogger("jointnull.progress")

COMPILING = "Compiling for this machine. Only the first use of a test or procedure waits for this."


class Display(Protocol):
    """Takes the place of the lines of text."""

    def advanced(self, work: "Progress") -> None: ...
    def remark(self, message: str) -> None: ...


_displays: list[Display] = []


@contextmanager
def shown_on(display: Display) -> Iterator[None]:
    _displays.append(display)
    try:
        yield
    finally:
        _displays.remove(display)


def remark(message: str) -> None:
    """Says something for someone who waits. A program's output stays clean."""
    if _displays:
        _displays[-1].remark(message)
    elif log.isEnabledFor(logging.INFO) and log.hasHandlers():
        log.info(message)
    elif (sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules:
        print(message, file=sys.stderr)


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Progress:
    """Call it with each amount done, from any thread. It says nothing about work that ends within `interval`."""

    def __init__(self, what: str, total: int, interval: float = 10.0) -> None:
        self.what, self.total, self.interval = what, total, interval
        self.done, self._lock = 0, threading.Lock()
        self._started = self._spoke = time.monotonic()
        self._display = _displays[-1] if _displays else None
        if self._display:
            self._display.advanced(self)

    def __call__(self, amount: int = 1) -> None:
        with self._lock:
            self.done += amount
            if self._display:
                self._display.advanced(self)
                return
            now = time.monotonic()
            # Ever rarer, so that hours of work don't fill a log.
            if now - self._spoke < max(self.interval, (now - self._started) / 20) or not 0 < self.done < self.total:
                return
            self._spoke = now
            left = (now - self._started) * (self.total - self.done) / self.done
            message = f"{self.what}: {100 * self.done // self.total}% done, about {duration(left)} left"
        remark(message)
