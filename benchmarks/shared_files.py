"""Where the tests and the benchmarks look for third-party files that the project may not hold."""

import os
from pathlib import Path

SHARED = Path(os.environ.get("WDSOPT_SHARED", Path(__file__).parents[2] / "shared"))
