"""The one way to compile a kernel with numba.

numba's cache watches only the file that defines a kernel. After editing a kernel that one in
another file calls, delete that file's `__pycache__`.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile on first use, release the GIL and cache on disk where a folder is writable."""
    options = {"nogil": True, "error_model": "numpy", **options}

    def compile_lazily(function: Function) -> Function:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # neither the install nor the user's cache folder is writable
            return numba.njit(**options)(function)

    return compile_lazily


#: For kernels that allocate nothing. Without reference counts they compile and run faster.
lean_kernel = kernel(_nrt=False)
#: For those that only other kernels call, and for the small ones among them.
inner_kernel = kernel(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
inline_kernel = kernel(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)
