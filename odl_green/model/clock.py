"""Time as a value that is passed in, so that hours can pass in a moment."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, Protocol, TypeVar

Result = TypeVar("Result")
Result_co = TypeVar("Result_co", covariant=True)


class Job(Protocol[Result_co]):
    def done(self) -> bool: ...

    def result(self) -> Result_co:
        """Once it is done. Raises what the work raised."""


class Clock(Protocol):
    def now(self) -> float:
        """Seconds since the epoch. For calendars; it may jump."""

    def monotonic(self) -> float:
        """For durations."""

    def sleep(self, seconds: float) -> None: ...

    def start(self, work: Callable[[], Result]) -> Job[Result]:
        """The time that the work takes passes beside the caller's."""


class SystemClock:
    def now(self) -> float:
        return time.time()

    def monotonic(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def start(self, work: Callable[[], Result]) -> Job[Result]:
        thread = ThreadPoolExecutor(1, thread_name_prefix="beside")
        job = thread.submit(work)
        thread.shutdown(wait=False)
        return job


class ManualClock:
    """Moves only when it is slept on."""

    def __init__(self, start: float = 0.0) -> None:
        self._now = start

    def now(self) -> float:
        return self._now

    def monotonic(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += seconds

    def start(self, work: Callable[[], Result]) -> Job[Result]:
        """So that a run is repeatable, the work is done at once, and then the clock is put back."""
        began, future = self._now, Future[Result]()
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)
        finally:
            ends_at, self._now = self._now, began
        return _Timed(future, lambda: self._now >= ends_at)


class _Timed(Generic[Result]):
    def __init__(self, future: Future[Result], done: Callable[[], bool]) -> None:
        self._future, self._done = future, done

    def done(self) -> bool:
        return self._done()

    def result(self) -> Result:
        return self._future.result()
