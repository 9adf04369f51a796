"""One handle of the library."""

import ctypes
import os
import struct
import threading
import weakref
from typing import Any

from ._errors import check
from ._library import library


class Handle:
    """ctypes lets other threads run during a call, so a lock keeps them from closing the handle under it."""

    def __init__(self, instance: str, control: bool) -> None:
        if not instance or "/" in instance or "\0" in instance:
            raise ValueError(f"{instance!r} is no instance name")
        self.instance = instance
        self._pointer = ctypes.c_void_p()
        self._lock = threading.RLock()
        check(library().canmaster_open(os.fsencode(instance), int(control), ctypes.byref(self._pointer)), instance)
        self._close = weakref.finalize(self, library().canmaster_close, self._pointer.value)
        self._close.atexit = False  # a daemon thread may still be in a call, and the end of the process is STOP too

    def close(self) -> None:
        with self._lock:
            self._pointer.value = None  # for a call that a signal handler has interrupted to close
            self._close()

    def check_open(self) -> None:
        if not self._close.alive:
            raise ValueError(f"{self.instance} is closed")

    def call(self, name: str, *arguments: object) -> int:
        with self._lock:
            self.check_open()
            result: int = getattr(library(), f"canmaster_{name}")(self._pointer, *arguments)
            return result

    def require(self, name: str, *arguments: object) -> None:
        check(self.call(name, *arguments), self.instance)

    def fill(self, name: str, layout: struct.Struct, *arguments: object) -> tuple[int, tuple[Any, ...]]:
        """For a call that ends in a struct and its size: the result, and the struct's fields."""
        buffer = (ctypes.c_uint64 * (layout.size // 8 + 1))()
        return self.call(name, *arguments, buffer, layout.size), layout.unpack_from(buffer)
