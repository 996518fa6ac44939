"""Open a user's file in a subprocess first, because some files crash or hang EPANET."""

import bisect
import hashlib
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from wdsopt.errors import InputError
from wdsopt.hydraulics.engine_copy import engine_copy
from wdsopt.hydraulics.input_errors import explain_rejection, quote_line
from wdsopt.hydraulics.library import FIRST_ERROR_CODE, describe, library_path
from wdsopt.network.inp_text import InpText

TIMEOUT_S = 20.0
_EXTRA_S_PER_MB = 3.0
_SCRIPT = Path(__file__).with_name("preflight_process.py")
_MOST_REMEMBERED = 1000

_passed: set[bytes] = set()


class _Preflight(NamedTuple):
    """The outcome of one preflight subprocess."""

    codes: list[int]  # of the steps that ended: opening the first file, solving it, the next file
    report: bytes  # on the last file tried
    crashed: bool


def run_preflight(source: InpText, name: str) -> None:
    """Refuse a repaired file unless EPANET opens and survives both our copy and its export."""
    exported = source.to_bytes()
    digest = hashlib.sha256(exported + source.encoding.encode()).digest()
    if digest in _passed:
        return
    try:
        outcome = _run_subprocess(engine_copy(source).data, exported)
        if outcome.crashed:
            raise InputError(_explain_crash(source, name, outcome))
    except subprocess.TimeoutExpired as expiry:
        raise InputError(
            f"EPANET had not opened and solved {name} after {expiry.timeout:.0f} s, and was "
            "stopped. Check the file in EPANET."
        ) from None
    if (code := outcome.codes[-1]) >= FIRST_ERROR_CODE:
        if len(outcome.codes) == 2:
            raise InputError(f"EPANET cannot solve {name}. {describe(code)}.")
        report = outcome.report.decode(source.encoding, "replace")
        raise InputError(explain_rejection(name, source, code, report))
    if len(_passed) > _MOST_REMEMBERED:
        _passed.clear()
    _passed.add(digest)


def _run_subprocess(*files: bytes) -> _Preflight:
    with tempfile.TemporaryDirectory(prefix="wdsopt-") as folder:
        names = [f"{number}.inp" for number in range(len(files))]
        for name, data in zip(names, files, strict=True):
            Path(folder, name).write_bytes(data)
        ended = subprocess.run(
            [sys.executable, "-I", "-S", _SCRIPT, library_path(), *names],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=TIMEOUT_S + _EXTRA_S_PER_MB * len(files[-1]) / 1e6,
        )
        # On Windows a crash also ends in a traceback, but not from loading the library.
        if b"Traceback" in ended.stderr and b"engine.EN_" not in ended.stderr:
            raise RuntimeError(f"EPANET did not start: {ended.stderr.decode(errors='replace')}")
        reports = sorted(Path(folder).glob("*.txt"))
        codes = [int(code) for code in re.findall(rb"code=(\d+);", ended.stdout)]
        return _Preflight(
            codes, reports[-1].read_bytes() if reports else b"", ended.returncode != 0
        )


def _explain_crash(source: InpText, name: str, outcome: _Preflight) -> str:
    if len(outcome.codes) == 1 and outcome.codes[0] < FIRST_ERROR_CODE:
        return f"EPANET crashes on solving {name}. Check its times, curves and rules in EPANET."

    def crashes_by(line: int) -> bool:
        # The parser counts the whole file's elements, but reads no further than an unknown section.
        before, after = "".join(source.lines[: line + 1]), "".join(source.lines[line + 1 :])
        return _run_subprocess(
            InpText(f"{before}\n[HALT]\n{after}", source.encoding).to_bytes()
        ).crashed

    lines = range(source.headers.get("END", len(source.lines)))
    line = bisect.bisect_left(lines, True, key=crashes_by)
    if line not in lines[1:]:
        return f"EPANET crashes on reading {name}."
    return f"EPANET crashes on reading {name}, line {line + 1}: {quote_line(source, line)}"
