"""An earlier release's source, so that a benchmark can run beside it."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

RELEASE = "1d186f5"
_ITS_OWN_LIBRARY = "panel-material-ui==0.16.7"
ROOT = Path(__file__).parents[1]


@contextmanager
def released() -> Iterator[Path]:
    """A folder with the release, from git, and its kernels compiled. It shares our libraries."""
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        install = "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder
        run_in(Path(folder), *install, _ITS_OWN_LIBRARY)
        run_in(Path(folder), "-m", "wdsopt.warm_up")
        yield Path(folder)


def run_in(source: Path, *arguments: str) -> str:
    """What Python prints with wdsopt imported from `source`."""
    environment = {**os.environ, "PYTHONPATH": str(source)}
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, cwd=source, env=environment, text=True)
