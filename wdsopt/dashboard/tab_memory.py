"""Remember each tab's work, so that reloading the page loses nothing.

A tab's URL carries a random token. Open tabs are remembered in memory, and closed ones as
project files in a private temporary folder that is deleted when the server exits.
"""

import re
import secrets
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path

from wdsopt.dashboard.background import error_message
from wdsopt.dashboard.projects import open_work, work_bytes
from wdsopt.dashboard.workspace import UserWork
from wdsopt.exports.project import SUFFIX
from wdsopt.exports.writing import write_atomically

_MAX_CLOSED_TABS = 30

_open_tabs: dict[str, Callable[[], UserWork]] = {}
_folder_lock = threading.Lock()


@cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="wdsopt-tabs-")


def remember(current_work: Callable[[], UserWork]) -> str:
    """Register an open tab, and return the token for its URL."""
    token = secrets.token_hex(12)
    _open_tabs[token] = current_work
    return token


def recall(token: str) -> Callable[[], UserWork] | None:
    """Return a function that loads a tab's work, perhaps slowly. None for an unknown token."""
    if current_work := _open_tabs.get(token):
        work = current_work()
        return lambda: work
    if re.fullmatch("[0-9a-f]{24}", token):
        path = Path(_folder().name, token + SUFFIX)
        if path.is_file():
            return lambda: open_work(path)
    return None


def archive(token: str) -> None:
    """Free a closed tab's memory, saving its work to disk unless it is a bare example."""

    def write() -> None:
        try:
            work = _open_tabs[token]()
            if work.results or not work.network_state.example:
                with _folder_lock:
                    folder = Path(_folder().name)
                    write_atomically(folder / (token + SUFFIX), work_bytes(work))
                    by_age = sorted(folder.iterdir(), key=lambda path: path.stat().st_mtime)
                    for path in by_age[:-_MAX_CLOSED_TABS]:
                        path.unlink()
        except Exception as error:  # the tab is closed, so this can only be logged
            error_message(error)
        finally:
            del _open_tabs[token]

    threading.Thread(target=write, daemon=True).start()
