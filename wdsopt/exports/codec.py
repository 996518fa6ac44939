"""Values as JSON and back, with arrays and networks as files beside it. See docs/results.md."""

import dataclasses
import io
import math
from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from functools import cache
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from wdsopt.exports.saved_types import class_named, name_of
from wdsopt.hydraulics.reading import read_network
from wdsopt.network.decoding import UserFile
from wdsopt.network.demand_case import DemandCase
from wdsopt.network.model import Network

_ARRAY_KINDS = "biufU"  # numbers and text: never objects, which numpy would pickle


class Encoder:
    """Encodes values as JSON, collecting `files` and `shared` objects in dependency order."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.shared: list[Any] = []
        self.bytes_to_read = 0  # a file counts each time that it is referred to
        self._file_names: dict[bytes, str] = {}
        self._positions: dict[Any, int] = {}

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, Enum):
            return {"type": name_of(type(value)), "value": value.value}
        if isinstance(value, float) and not math.isfinite(value):
            return {"type": "float", "value": str(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        if type(value) is tuple:
            return [self.encode(item) for item in value]
        if isinstance(value, list):
            return {"type": "list", "value": self.encode(tuple(value))}
        if isinstance(value, Mapping):
            return {"type": "mapping", "value": self._items(value)}
        if isinstance(value, np.ndarray):
            return {"type": "array", "value": self._file("arrays/{}.npy", _array_bytes(value))}
        if isinstance(value, Network):
            key = value.name, value.source, value.notes, value.demand_case
            return self._share(key, value, self._network)
        if type(value).__eq__ is object.__eq__:  # compared by identity, so preserve that
            return self._share(value, value, self._record)
        return self._record(value)

    def _items(self, items: Mapping[str, Any]) -> dict[str, Any]:
        if not all(isinstance(key, str) for key in items):
            raise TypeError("Only mappings with text keys can be saved.")
        return {key: self.encode(item) for key, item in items.items()}

    def _record(self, value: Any) -> dict[str, Any]:
        name = name_of(type(value))
        fields = {field: getattr(value, field) for field in field_hints(class_named(name))}
        return {"type": name, "value": self._items(fields)}

    def _network(self, network: Network) -> dict[str, Any]:
        described = {
            "file": self._file("networks/{}.inp", network.to_bytes()),
            "name": network.name,
            "encoding": network.source.encoding,
            "notes": network.notes,
            "demand_case": self.encode(network.demand_case),
        }
        return {"type": "network", "value": described}

    def _share(self, key: Any, value: Any, encode: Callable[[Any], Any]) -> dict[str, Any]:
        if key not in self._positions:
            self.shared.append(encode(value))
            self._positions[key] = len(self.shared) - 1
        return {"type": "shared", "value": self._positions[key]}

    def _file(self, pattern: str, data: bytes) -> str:
        name = self._file_names.setdefault(data, pattern.format(len(self.files)))
        self.files[name] = data
        self.bytes_to_read += len(data)
        return name


class Decoder:
    """Decodes values, building only the classes of `saved_types` and checking field types."""

    def __init__(self, read_file: Callable[[str], bytes], shared: list[Any]) -> None:
        self._read_file = read_file
        self._shared: list[Any] = []
        for encoded in shared:
            self._shared.append(self.decode(encoded))

    def decode(self, encoded: Any) -> Any:
        if isinstance(encoded, list):
            return tuple(map(self.decode, encoded))
        if not isinstance(encoded, dict):
            return encoded
        name, value = encoded["type"], encoded["value"]
        match name:
            case "float":
                return float(value)
            case "list":
                return list(map(self.decode, value))
            case "mapping":
                return self._items(value)
            case "array":
                return _read_array(self._read_file(value))
            case "network":
                return self._network(**value)
            case "shared":
                return self._shared[value]
        kind = class_named(name)
        return kind(value) if issubclass(kind, Enum) else build(kind, self._items(value))

    def _items(self, items: dict[str, Any]) -> dict[str, Any]:
        return {key: self.decode(item) for key, item in items.items()}

    def _network(
        self, file: str, name: str, encoding: str, notes: list[str], demand_case: Any = None
    ) -> Network:
        network = read_network(UserFile(str(name), self._read_file(file)), encoding=encoding)
        case = self.decode(demand_case) or DemandCase()  # format version 1 has none
        if not isinstance(case, DemandCase):
            raise ValueError("a network cannot have that demand_case")
        return dataclasses.replace(network, notes=tuple(map(str, notes)), demand_case=case)


def build(kind: type, fields: dict[str, Any]) -> Any:
    """Construct `kind` from `fields`, after checking each against its type hint."""
    hints = field_hints(kind)
    for field, value in fields.items():
        if field not in hints or not _conforms(value, hints[field]):
            raise ValueError(f"{kind.__name__} cannot have that {field}")
    return kind(**fields)


@cache
def field_hints(kind: type) -> dict[str, Any]:
    """Return the type hint of each constructor field of a dataclass or named tuple."""
    hints = get_type_hints(kind)
    if dataclasses.is_dataclass(kind):
        return {field.name: hints[field.name] for field in dataclasses.fields(kind) if field.init}
    return hints


def _conforms(value: Any, hint: Any) -> bool:
    origin, parts = get_origin(hint), get_args(hint)
    if hint is Any:
        return True
    if origin in (Union, UnionType):
        return any(_conforms(value, part) for part in parts)
    if origin is Literal:
        return isinstance(value, str | int) and value in parts
    if origin in (Mapping, dict):
        return isinstance(value, dict) and all(_conforms(v, parts[1]) for v in value.values())
    if origin in (tuple, list, Sequence):
        # Classes accept a list or an array where they declare a tuple, so files may hold one.
        if not isinstance(value, tuple | list | np.ndarray):
            return False
        if origin is not tuple or parts[-1] is ...:
            parts = parts[:1] * len(value)
        return len(parts) == len(value) and all(map(_conforms, value, parts))
    if hint in (bool, int, float):
        return isinstance(value, int | float | np.number)
    return isinstance(value, origin or hint)


def _array_bytes(array: np.ndarray) -> bytes:
    if array.dtype.kind not in _ARRAY_KINDS:
        raise TypeError(f"An array of {array.dtype} cannot be saved.")
    buffer = io.BytesIO()
    np.lib.format.write_array(buffer, array.copy(order="C"), (1, 0), allow_pickle=False)
    return buffer.getvalue()


def _read_array(data: bytes) -> np.ndarray:
    """Read an .npy file. Unlike `np.load`, it does not trust the header's size to allocate."""
    buffer = io.BytesIO(data)
    np.lib.format.read_magic(buffer)
    shape, by_column, dtype = np.lib.format.read_array_header_1_0(buffer)
    if dtype.kind not in _ARRAY_KINDS:
        raise ValueError("an array holds neither numbers nor text")
    values = np.frombuffer(data, dtype, offset=buffer.tell())
    return values.reshape(shape, order="F" if by_column else "C").astype(dtype.newbyteorder("="))
