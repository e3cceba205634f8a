"""Progress and the time left, for work that turns out to be long."""

import logging
import sys
import threading
import time

log = logging.getLogger("jointnull.progress")


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Progress:
    """Call it with each amount done, from any thread. It says nothing about work that ends within `interval`."""

    def __init__(self, what: str, total: int, interval: float = 10.0) -> None:
        self.what, self.total, self.interval = what, total, interval
        self._done, self._lock = 0, threading.Lock()
        self._started = self._spoke = time.monotonic()

    def __call__(self, amount: int = 1) -> None:
        with self._lock:
            self._done += amount
            now = time.monotonic()
            # Ever rarer, so that hours of work don't fill a log.
            if now - self._spoke < max(self.interval, (now - self._started) / 20) or not 0 < self._done < self.total:
                return
            self._spoke = now
            left = (now - self._started) * (self.total - self._done) / self._done
            message = f"{self.what}: {100 * self._done // self.total}% done, about {duration(left)} left"
        if log.isEnabledFor(logging.INFO) and log.hasHandlers():
            log.info(message)
        elif sys.stderr.isatty() or "ipykernel" in sys.modules:
            print(message, file=sys.stderr)
