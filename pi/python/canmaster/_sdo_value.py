"""The value of an SDO transfer, by the type names of the network file."""

import logging
from typing import Any

from ._library import text_of
from ._signal import Kind, pattern_of, value_of

_NUMBERS: dict[str, tuple[Kind, int]] = {
    "bool": ("bool", 1), "f32": ("real", 4), "f64": ("real", 8),
    **{f"u{8 * size}": ("unsigned", size) for size in range(1, 9)},
    **{f"i{8 * size}": ("signed", size) for size in range(1, 9)},
}


def check_type(name: str) -> None:
    if name not in _NUMBERS and name not in ("string", "bytes"):
        raise ValueError(f"{name!r} is no type; there are bool, u8 to u64, i8 to i64, f32, f64, string and bytes")


def encode(value: Any, name: str) -> bytes:
    check_type(name)
    if name == "string":
        return str.encode(value)
    if name == "bytes":
        return bytes(memoryview(value))
    kind, size = _NUMBERS[name]
    return pattern_of(value, kind, 8 * size, f"a value of type {name}").to_bytes(size, "little")


def decode(data: bytes, name: str) -> Any:
    if name not in _NUMBERS:
        return text_of(data) if name == "string" else data
    kind, size = _NUMBERS[name]
    # Some nodes do not say how many of a short reply's four bytes count.
    if len(data) != size and not size < len(data) == 4:
        raise ValueError(f"the value has {len(data)} bytes, and {name} has {size}")
    if any(data[size:]):
        logging.getLogger("canmaster").warning("only the first %d bytes of %s are taken as %s", size, data.hex(), name)
    return value_of(int.from_bytes(data[:size], "little"), kind, 8 * size)
