"""Spread one file's work over a bounded number of threads."""

import contextlib
import contextvars
import itertools
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Generic, NamedTuple, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_MOST = 8  # each holds bands of its own, and the file has only one reader and one writer


class _Team(NamedTuple):
    size: int
    pool: ThreadPoolExecutor | None


class _Task(NamedTuple, Generic[_Result]):
    call: Callable[[], _Result]
    future: Future[_Result]


_current: contextvars.ContextVar[_Team | None] = contextvars.ContextVar("team", default=None)


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def limited_to(threads: int | None) -> Iterator[None]:
    """Let the work inside use so many threads, or every core. None of them outlives it."""
    size = threads or available_cores()
    pool = ThreadPoolExecutor(min(size - 1, _MOST)) if size > 1 else None  # and the caller's
    token = _current.set(_Team(size, pool))
    try:
        yield
    finally:
        _current.reset(token)
        if pool:
            pool.shutdown(cancel_futures=True)


def allowed() -> int:
    """How many threads a codec or the kernel may use here."""
    team = _current.get()
    return team.size if team else available_cores()


def in_order(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """As `map`, but a few items ahead, on the threads that are allowed."""
    team, items = _current.get(), iter(items)
    first = list(itertools.islice(items, 2)) if team and team.pool else []
    if not (team and team.pool) or len(first) < 2:
        yield from map(function, itertools.chain(first, items))
        return
    ahead = min(team.size + 1, _MOST)  # so that no thread runs dry while the caller does a task
    waiting: deque[_Task[_Result]] = deque()
    for item in itertools.chain((first.pop(0) for _ in range(2)), items):
        call = partial(contextvars.copy_context().run, _alone, function, item)
        waiting.append(_Task(call, team.pool.submit(call)))
        while len(waiting) > ahead or (waiting and waiting[0].future.done()):
            yield _oldest_result(waiting)
    while waiting:
        yield _oldest_result(waiting)


def meanwhile(function: Callable[[], _Result]) -> Callable[[], _Result]:
    """Start the function on a thread, if one is allowed. The call returned gives its result."""
    team = _current.get()
    if not (team and team.pool):
        return function
    call = partial(contextvars.copy_context().run, _alone, lambda _: function(), None)
    return partial(_oldest_result, deque([_Task(call, team.pool.submit(call))]))


def _oldest_result(waiting: deque[_Task[_Result]]) -> _Result:
    """Rather than wait for it, do tasks that no thread has begun, so that no core has two."""
    for place in range(len(waiting)):
        if waiting[0].future.done():
            break
        if waiting[place].future.cancel():
            task = waiting[place] = _Task(waiting[place].call, Future())
            try:
                task.future.set_result(task.call())
            except Exception as error:  # raised in its turn, as if a thread had met it
                task.future.set_exception(error)
    return waiting.popleft().future.result()


def _alone(function: Callable[[_Item], _Result], item: _Item) -> _Result:
    _current.set(_Team(1, None))
    return function(item)
