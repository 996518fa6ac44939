"""Write docs/reproductions.md: each paper's reported figures beside ours, with its settings."""

import sys
import time
from pathlib import Path

from benchmarks.inputs import use_shared_examples
from benchmarks.markdown import paragraph
from benchmarks.papers import sizing, studies

PAGE = Path(__file__).parents[1] / "docs" / "reproductions.md"
SECTIONS = sizing.fan, sizing.ganeo, sizing.ivetic, studies.tanks, studies.valves, studies.backup
INTRODUCTION = """
    Each paper's reported figures beside ours, with that paper's settings. `python -m
    benchmarks.reproductions` writes this page. No preset was tuned to match. Seeds count from 1,
    and a run is feasible only if EPANET accepts its exported network. The speed-ups are ratios of
    search time on one core, and depend on the machine; every other figure is the same for the same
    seeds. [The algorithms](studies/algorithms.md) says what we chose where a description is silent.
"""


def main() -> None:
    use_shared_examples()
    blocks = ["# Reproductions", paragraph(INTRODUCTION)]
    for section in SECTIONS:
        started = time.process_time()
        for block in section():
            print(block, end="\n\n", flush=True)
            blocks.append(block)
        print(f"({time.process_time() - started:.0f} s of processor time)\n", file=sys.stderr)
    PAGE.write_text("\n\n".join(blocks) + "\n", "utf-8")


if __name__ == "__main__":
    main()
