"""The `jointnull` command. It imports the rest only once it can answer Ctrl-C."""

import atexit
import gc
import signal
import sys

from jointnull.errors import InputError


class _Interrupted(KeyboardInterrupt):
    """If a plain KeyboardInterrupt passes through `exec`, Python ends by SIGINT, whatever status was asked for."""


def main() -> None:
    received: list[int] = []

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        raise _Interrupted

    stops = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # `nohup` ignores it
        stops.append(signal.SIGHUP)
    earlier = {number: signal.signal(number, interrupt) for number in stops}
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)  # a short run is mostly imports, whose objects the collector would search again and again
    atexit.register(gc.freeze)  # or it would search them all once more on the way out
    try:
        _run()
    except BaseException:  # a library that is interrupted while it loads may raise anything
        if not received:
            raise
        print("Stopped.", file=sys.stderr)
        sys.exit(128 + received[0])
    finally:
        gc.set_threshold(*thresholds)
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _run() -> None:
    from jointnull.cli.app import app
    from jointnull.cli.terminal import complain

    try:
        app(prog_name="jointnull")
    except InputError as error:
        complain(f"Error: {error}")
        sys.exit(1)
    except MemoryError:
        sys.exit(
            "Error: there is not enough memory. Use fewer `--threads`, or `jointnull run`, which divides the work."
        )
