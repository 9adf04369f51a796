"""An SDO transfer or NMT command under way."""

import errno
import logging
import os
import time
from collections.abc import Callable
from typing import Generic, TypeVar

from ._errors import JobFailed
from ._handle import Handle
from ._library import RESULT, text_of

T = TypeVar("T")


class Job(Generic[T]):
    """Made by `Plc.sdo_read`, `sdo_write` and `nmt`. Each `Plc.cycle` moves it on."""

    def __init__(self, handle: Handle, number: int, title: str, value_of_length: Callable[[int], T],
                 buffer: object = None) -> None:
        self._handle = handle
        self._number = number
        self._title = title
        self._value_of_length = value_of_length
        self._buffer = buffer  # the library uses it until the job has ended
        self._length: int | None = None
        self._failure: tuple[int, str, int] | None = None
        self._noticed = False

    def done(self) -> bool:
        """Whether it has ended, well or badly. Never waits."""
        if self._length is None and self._failure is None:
            result, (length, abort_code, text) = self._handle.fill("poll", RESULT, self._number)
            if result == 0:
                self._length = length
            elif result != -errno.EINPROGRESS:
                self._failure = -result, f"{self._title}: {text_of(text) or os.strerror(-result)}", abort_code
        return self._length is not None or self._failure is not None

    def result(self) -> T:
        """The value, or raises JobFailed. It waits for the end and does not feed the watchdog: in RUN, ask `done`."""
        while not self.done():
            time.sleep(0.001)
        self._noticed = True
        if self._failure is None:
            return self._value_of_length(self._length or 0)
        error = JobFailed(*self._failure[:2])
        error.abort_code = self._failure[2]
        raise error

    def cancel(self) -> None:
        """Gives up the result. A transfer that has begun runs on."""
        self._noticed = True
        if not self.done():
            self._handle.require("cancel", self._number)
            self._failure = errno.ECANCELED, f"{self._title}: cancelled", 0

    def __del__(self) -> None:
        if self._failure is not None and not self._noticed:
            logging.getLogger("canmaster").error("%s (nobody asked for this result)", self._failure[1])
