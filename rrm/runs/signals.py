"""Ctrl-C and SIGTERM as an orderly stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


class Stopped(SystemExit):
    """A signal ended the run. As a `SystemExit` it ends a multirun too, with the shell status."""


class StopRequest:
    """Raises `Stopped` on a signal or, while `deferred`, notes it for the loop to act on."""

    def __init__(self) -> None:
        self.signal = 0
        self.deferred = False
        self._handlers: dict[signal.Signals, Any] = {}

    @contextmanager
    def listening(self) -> Iterator[None]:
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        # A launcher's own handler stays: submitit ignores SIGTERM so that it can requeue the job.
        standard = (signal.SIG_DFL, signal.default_int_handler)
        self._handlers = {
            number: self._handle if handler in standard else handler
            for number, handler in previous.items()
            if handler is not None
        }
        self._install()
        try:
            yield
        finally:
            for number in self._handlers:
                signal.signal(number, previous[number])

    def defer(self) -> None:
        """From now on only note a signal. It also undoes the handlers that Lightning has set."""
        self._install()
        self.deferred = True

    def act(self, heard: int = 0) -> None:
        """Stop if a signal has come, here or as `heard` from another rank, and defer no more."""
        self.deferred = False
        if number := heard or self.signal:
            raise Stopped(128 + number)

    def _install(self) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        impatient = bool(self.signal) and number == signal.SIGINT
        self.signal = number
        if impatient or not self.deferred:
            raise Stopped(128 + number)
