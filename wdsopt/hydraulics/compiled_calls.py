"""Call the EPANET toolkit from numba kernels, since a ctypes call costs more than a solve.

Functions are passed by address, so one cached kernel serves both EPANET libraries. Positions count
from zero, and values are in the file's units.
"""

import ctypes
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from wdsopt.compiled import inline_kernel, lean_kernel


class Toolkit(NamedTuple):
    """A project's handle, buffers for outputs, and the addresses of the toolkit's functions."""

    handle: int
    value: np.ndarray
    seconds: np.ndarray
    getnodevalue: int
    getlinkvalue: int
    getstatistic: int
    setnodevalue: int
    setlinkvalue: int
    setbasedemand: int
    setoption: int
    settimeparam: int
    initH: int
    runH: int
    nextH: int


def toolkit_of(engine: ctypes.CDLL, handle: int) -> Toolkit:
    functions = (getattr(engine, f"EN_{name}") for name in Toolkit._fields[3:])
    addresses = (ctypes.cast(function, ctypes.c_void_p).value or 0 for function in functions)
    return Toolkit(handle, np.zeros(1), np.zeros(1, ctypes.c_long), *addresses)


@intrinsic
def _call(_: Any, address: Any, arguments: Any) -> Any:
    """Call a C function by address. Passing integers as 64 bits suits ints, longs and pointers."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        kinds = [kind if kind == types.float64 else types.intp for kind in arguments]
        passed = [
            context.cast(builder, builder.extract_value(values[1], place), arguments[place], kind)
            for place, kind in enumerate(kinds)
        ]
        function = ir.FunctionType(ir.IntType(32), [value.type for value in passed])
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), passed)

    return types.intc(address, arguments), generate


call: Any = _call  # (address, (handle, ...)), with EPANET's own indices, from one


@inline_kernel
def node_value(api: Toolkit, node: int, code: int) -> float:
    call(api.getnodevalue, (api.handle, node + 1, code, api.value.ctypes.data))
    return api.value[0]


@inline_kernel
def link_value(api: Toolkit, link: int, code: int) -> float:
    call(api.getlinkvalue, (api.handle, link + 1, code, api.value.ctypes.data))
    return api.value[0]


@inline_kernel
def set_link(api: Toolkit, link: int, code: int, value: float) -> None:
    call(api.setlinkvalue, (api.handle, link + 1, code, value))


@lean_kernel
def read_nodes(api: Toolkit, code: int, scale: float, values: np.ndarray) -> None:
    """Fill an array with a scaled value of the first ``len(values)`` nodes."""
    for node in range(len(values)):
        values[node] = scale * node_value(api, node, code)


@lean_kernel
def read_links(api: Toolkit, code: int, scale: float, values: np.ndarray) -> None:
    """Fill an array with a scaled value of the first ``len(values)`` links."""
    for link in range(len(values)):
        values[link] = scale * link_value(api, link, code)
