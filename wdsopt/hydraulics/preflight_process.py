"""The script that `preflight` runs. It imports nothing of ours, and so starts in milliseconds.

Arguments: the EPANET library, then .inp files. It opens each, writes EPANET's report beside it and
prints the code. It also solves the first for one time step, and prints that code too. Codes are
marked, since EPANET may print numbers of its own.
"""

import ctypes
import os
import sys

_FIRST_ERROR_CODE = 100
_RULE_STEP = 7
_MOST_MEMORY_BYTES = 4 * 1024**3
_MOST_CPU_S = 600  # ends an orphan; the caller's own timeout comes sooner


def _confine() -> None:
    if sys.platform != "linux":
        return
    import resource

    for limit, most in (
        (resource.RLIMIT_CORE, 0),
        (resource.RLIMIT_AS, _MOST_MEMORY_BYTES),
        (resource.RLIMIT_CPU, _MOST_CPU_S),
    ):
        now, ceiling = resource.getrlimit(limit)
        if now == resource.RLIM_INFINITY or now > most:
            resource.setrlimit(limit, (most, ceiling))


def _solve(engine: ctypes.CDLL, project: ctypes.c_void_p) -> int:
    """Solve one time step. An unsolvable system passes here, since a simulation reports it."""
    time_s, rule_step_s = ctypes.byref(ctypes.c_long()), ctypes.c_long()
    engine.EN_gettimeparam(project, _RULE_STEP, ctypes.byref(rule_step_s))
    code = engine.EN_openH(project)
    if code < _FIRST_ERROR_CODE:
        engine.EN_initH(project, 0)
        # EN_nextH would divide by a rule step of 0, which the caller refuses by name.
        if engine.EN_runH(project, time_s) < _FIRST_ERROR_CODE and rule_step_s.value:
            engine.EN_nextH(project, time_s)
        engine.EN_closeH(project)
    return code


def _main(library: str, *paths: str) -> None:
    _confine()
    engine = ctypes.CDLL(library)
    for path in paths:
        project = ctypes.c_void_p()
        engine.EN_createproject(ctypes.byref(project))
        code = engine.EN_open(project, os.fsencode(path), os.fsencode(f"{path}.txt"), b"")
        print(f"code={code};", flush=True)
        if code < _FIRST_ERROR_CODE and path == paths[0]:
            code = _solve(engine, project)
            print(f"code={code};", flush=True)
        engine.EN_deleteproject(project)
        if code >= _FIRST_ERROR_CODE:
            return


if __name__ == "__main__":
    _main(*sys.argv[1:])
