"""Run the benchmarks, or those named, and put each one's figures into docs/benchmarks.md."""

import os
import platform
import re
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
_FIGURES = re.compile(r"(<!-- (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", info.read_text() if info.exists() else "")
    return f"{os.cpu_count()} cores, {model[1] if model else platform.machine()}"


def record(name: str) -> None:
    """Run a benchmark in a new process, with its own memory and threads, and update the page."""
    print(f"\n## {name}\n", flush=True)
    command = [sys.executable, "-m", f"benchmarks.{name}"]
    figures = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()
    print(figures, flush=True)
    if not figures:  # it was skipped whole
        return
    figures += f"\n\n*`make bench BENCH={name}` on {machine()}.*"

    def replaced(section: re.Match) -> str:
        return f"{section[1]}\n{figures}\n\n{section[3]}" if section[2] == name else section[0]

    PAGE.write_text(_FIGURES.sub(replaced, PAGE.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    names = [section[2] for section in _FIGURES.finditer(PAGE.read_text("utf-8"))]
    if unknown := set(sys.argv[1:]) - set(names):
        sys.exit(f"There is no benchmark {min(unknown)}. Choose from: {' '.join(names)}")
    for name in sys.argv[1:] or names:
        record(name)
