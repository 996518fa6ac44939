"""Decorators that compile kernels with numba and cache them on disk."""

import inspect
import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _checksum(module: str, with_imports: bool = True) -> int:
    """CRC of a module's source, and of the wdsopt kernels and types that it imports."""
    checksum = zlib.crc32(Path(inspect.getfile(sys.modules[module])).read_bytes())
    for value in list(vars(sys.modules[module]).values()) if with_imports else ():
        source = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", "")
        if (
            source != module
            and source.startswith(f"{__package__}.")
            and not inspect.isfunction(value)
        ):
            checksum = zlib.crc32(b"%d" % _checksum(source, not inspect.isclass(value)), checksum)
    return checksum


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile on first use, release the GIL and cache on disk where a folder is writable."""
    options = {"nogil": True, "error_model": "numpy", **options}

    def compile_lazily(function: Function) -> Function:
        # numba names a cache after the function, and watches that one file. After an upgrade it
        # would keep the old code of kernels in other files, or fail to find a type that has moved.
        function.__qualname__ += f"_{_checksum(function.__module__):08x}"
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # neither the install nor the user's cache folder is writable
            return numba.njit(**options)(function)

    return compile_lazily


#: For kernels that allocate nothing. Without reference counts they compile and run faster.
lean_kernel = kernel(_nrt=False)
#: For kernels that only other kernels call. `inline_kernel` is for the small ones.
inner_kernel = kernel(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
inline_kernel = kernel(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)
