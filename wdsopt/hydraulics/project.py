"""An EPANET project held open in memory. One thread at a time may use each."""

import ctypes
import locale
import os
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics.compiled_calls import Toolkit, read_links, read_nodes, toolkit_of
from wdsopt.hydraulics.engine_copy import engine_copy
from wdsopt.hydraulics.input_errors import explain_rejection
from wdsopt.hydraulics.library import (
    FIRST_ERROR_CODE,
    Count,
    LinkValue,
    NodeValue,
    describe,
    library,
)
from wdsopt.network.inp_text import InpText
from wdsopt.network.model import Network

MAX_TIME_STEPS = 200_000

_parser_lock = threading.Lock()  # the parser uses strtok


class EpanetError(RuntimeError):
    """The toolkit refused a call."""


def too_many_steps(name: str) -> InputError:
    return InputError(
        f"{name} needs more than the limit of {MAX_TIME_STEPS:,} time steps. "
        "Shorten its duration or lengthen its time step."
    )


@contextmanager
def _parsing() -> Iterator[None]:
    """Lock the parser, and use a decimal point whatever locale the host program has set."""
    with _parser_lock:
        numeric = locale.setlocale(locale.LC_NUMERIC)
        locale.setlocale(locale.LC_NUMERIC, "C")
        try:
            yield
        finally:
            locale.setlocale(locale.LC_NUMERIC, numeric)


def _release(engine: ctypes.CDLL, pointer: ctypes.c_void_p) -> None:
    engine.EN_closeH(pointer)
    engine.EN_deleteproject(pointer)


class Project:
    """A thin wrapper of the toolkit. Values are in the file's units, and positions count from 0.

    `call` and `get` reach any toolkit function, with EPANET's own indices, from one. Add
    elements by editing the text: EN_addnode on a solved project can crash the process.
    """

    def __init__(self, source: InpText, name: str, engine: ctypes.CDLL | None = None) -> None:
        self.name, self._engine = name, engine or library()
        self._pointer = ctypes.c_void_p()
        self._solver_open = False
        self._engine.EN_createproject(ctypes.byref(self._pointer))
        self.close = weakref.finalize(self, _release, self._engine, self._pointer)
        self._toolkit = toolkit_of(self._engine, self._pointer.value or 0)
        with tempfile.TemporaryDirectory(prefix="wdsopt-") as folder, _parsing():
            path, report = Path(folder, "network.inp"), Path(folder, "report.txt")
            path.write_bytes(engine_copy(source).data)
            if self._open(path, Path(os.devnull)) >= FIRST_ERROR_CODE:
                self._engine.EN_close(self._pointer)
                code = self._open(path, report)
                self._engine.EN_close(self._pointer)  # flushes the report
                raise InputError(explain_rejection(name, source, code, report.read_text("latin-1")))
            self.call("EN_setreport", b"MESSAGES NO")
        self.node_count = self.get_int("EN_getcount", Count.NODES)
        self.link_count = self.get_int("EN_getcount", Count.LINKS)

    @classmethod
    def of(cls, network: Network, engine: ctypes.CDLL | None = None) -> Self:
        return cls(network.source, network.name, engine)

    def _open(self, path: Path, report: Path) -> int:
        return self._engine.EN_open(self._pointer, os.fsencode(path), os.fsencode(report), b"")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def toolkit(self) -> Toolkit:
        """The handle for `compiled_calls`. Keep the project alive while a kernel uses it."""
        if not self.close.alive:
            raise EpanetError("The project is closed.")
        return self._toolkit

    def call(self, function: str, *arguments: Any) -> int:
        """Call the toolkit with ints, floats, bytes or ctypes values. Return any warning."""
        handle = ctypes.c_void_p(self.toolkit.handle)
        code = getattr(self._engine, function)(handle, *map(_to_c, arguments))
        if code >= FIRST_ERROR_CODE:
            raise EpanetError(f"{function}: {describe(code)}")
        return code

    def get(self, function: str, *arguments: Any, kinds: tuple[Any, ...]) -> list[Any]:
        """Call a function whose last arguments are outputs of these ctypes `kinds`."""
        outputs = [kind() for kind in kinds]
        self.call(function, *arguments, *map(ctypes.byref, outputs))
        return [output.value for output in outputs]

    def get_int(self, function: str, *arguments: Any) -> int:
        return self.get(function, *arguments, kinds=(ctypes.c_long,))[0]

    def get_float(self, function: str, *arguments: Any) -> float:
        return self.get(function, *arguments, kinds=(ctypes.c_double,))[0]

    def node_values(self, value: NodeValue) -> np.ndarray:
        values = np.zeros(self.node_count)
        read_nodes(self.toolkit, int(value), 1.0, values)
        return values

    def link_values(self, value: LinkValue) -> np.ndarray:
        values = np.zeros(self.link_count)
        read_links(self.toolkit, int(value), 1.0, values)
        return values

    def set_node(self, node: int, value: NodeValue, number: float) -> None:
        self.call("EN_setnodevalue", node + 1, value, float(number))

    def set_link(self, link: int, value: LinkValue, number: float) -> None:
        self.call("EN_setlinkvalue", link + 1, value, float(number))

    def open_solver(self) -> None:
        """Build the solver's matrices, if they are not built. Kernels need this done first."""
        if not self._solver_open:
            try:
                self.call("EN_openH")
            except EpanetError as error:
                raise InputError(f"EPANET cannot solve {self.name}. {error}") from None
            self._solver_open = True

    def close_solver(self) -> None:
        """Allow a change of topology, such as EN_setlinknodes."""
        self.call("EN_closeH")
        self._solver_open = False


def _to_c(argument: Any) -> Any:
    if isinstance(argument, float):
        return ctypes.c_double(argument)
    return ctypes.c_long(int(argument)) if isinstance(argument, int | np.integer) else argument
