"""Worker threads, each with one BLAS thread: small products scale better this way, and round the same."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from numbers import Integral
from typing import TypeVar

import numpy  # noqa: F401  (loads the BLAS that the controller must find)
from threadpoolctl import ThreadpoolController

from jointnull._util.progress import Progress
from jointnull.errors import InputError

T = TypeVar("T")
R = TypeVar("R")


def thread_count(threads: int | None) -> int:
    """Returns the number asked for, or all the cores that this process may use."""
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not isinstance(threads, Integral) or threads < 1:
        raise InputError(f"`threads` should be a whole number from 1 up, but is {threads!r}.")
    return int(threads)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def share(worker: Callable[[Iterator[T]], R], items: Iterable[T], threads: int) -> list[R]:
    """Run `worker` once in each thread. The workers draw the items, in order, from one queue."""
    waiting = list(items)
    threads = max(1, min(threads, len(waiting)))
    queue, lock, stop = iter(waiting), threading.Lock(), threading.Event()

    def draw() -> Iterator[T]:
        while not stop.is_set():
            try:
                with lock:
                    item = next(queue)
            except StopIteration:
                return
            yield item

    def run() -> R:
        try:
            return worker(draw())
        except BaseException:
            stop.set()
            raise

    with _blas().limit(limits=1):
        if threads == 1:
            return [run()]
        with ThreadPoolExecutor(threads) as pool:
            try:
                return [future.result() for future in [pool.submit(run) for _ in range(threads)]]
            finally:
                stop.set()  # lets Ctrl-C end the other threads promptly


def each(function: Callable[[T], R], items: Iterable[T], threads: int, what: str = "") -> list[R]:
    """Returns `function` of every item, in the items' order. Work that is named by `what` shows its progress."""
    numbered = list(enumerate(items))
    progress = Progress(what, len(numbered)) if what else None

    def done(item: T) -> R:
        value = function(item)
        if progress:
            progress()
        return value

    parts = share(lambda drawn: [(i, done(item)) for i, item in drawn], numbered, threads)
    return [value for _, value in sorted((pair for part in parts for pair in part), key=lambda p: p[0])]
