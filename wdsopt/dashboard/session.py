"""One browser tab's session: building its page, its periodic tick, and closing it."""

import asyncio
import gc
import subprocess
import sys
import threading
import warnings
from functools import cache

import panel as pn
from bokeh.document import Document
from bokeh.models import Column
from panel.io.state import set_curdoc

from wdsopt.dashboard import tab_memory
from wdsopt.dashboard.shell import Shell
from wdsopt.dashboard.style import figure_theme
from wdsopt.dashboard.workarounds.model_walk import patch_model_walk
from wdsopt.dashboard.workarounds.stale_columns import drop_stale_columns
from wdsopt.dashboard.workspace import UserWork, Workspace, example_work

_TICK_MS = 100
_FIRST_EXAMPLE = "hanoi"
_SPARE_AFTER_S = 1.5

_spares: list[Shell] = []  # built in advance, so that the next tab opens quickly


@cache
def _first_work() -> UserWork:
    work = example_work(_FIRST_EXAMPLE)
    gc.freeze()  # else each collection walks all that Panel and numba have imported
    return work


def _new_shell() -> Shell:
    return Shell(Workspace(_first_work()))


def _build_spare() -> None:
    if not _spares:
        with set_curdoc(Document()):  # else Panel takes that of whichever tab is being served
            _spares.append(_new_shell())


@cache
def _precompile_kernels() -> None:
    """Fill numba's cache in a subprocess, before the first run needs it."""
    command = [sys.executable, "-m", "wdsopt.warm_up"]
    threading.Thread(target=subprocess.run, args=(command,), daemon=True).start()


def open_tab() -> pn.viewable.Viewable:
    """Build the dashboard for the session that is being served."""
    pn.extension("tabulator")
    # A table that the browser edits sends back its own selection, to no effect.
    warnings.filterwarnings("ignore", "reference already known")
    patch_model_walk()
    frame, document = Column(sizing_mode="stretch_both"), pn.state.curdoc
    if not (document and document.session_context):
        return _new_shell().view

    def build() -> Column:
        with set_curdoc(document):
            shell = _spares.pop() if _spares else _new_shell()
            _Session(shell.workspace, document)
            return shell.view.get_root(document)

    async def fill() -> None:
        """Build the page while the browser fetches and compiles its scripts.

        The callback holds the document's lock, so the browser cannot fetch the frame empty.
        """
        frame.children = [await asyncio.to_thread(build)]
        _precompile_kernels()

    document.add_next_tick_callback(fill)
    return pn.pane.Bokeh(frame, sizing_mode="stretch_both", margin=0)


class _Session:
    """Ties a workspace to a document. The URL holds the tab's token, theme and text size."""

    def __init__(self, workspace: Workspace, document: Document) -> None:
        self._workspace, self._document, self._was_connected = workspace, document, False
        query = {
            name: values[0].decode("latin-1") for name, values in pn.state.session_args.items()
        }
        workspace.is_dark = query.get("theme") == "dark"
        workspace.has_large_text = query.get("text") == "large"
        document.theme = figure_theme(workspace.is_dark, workspace.has_large_text)
        if earlier := tab_memory.recall(query.get("tab", "")):
            workspace.open("your earlier work", earlier, can_undo=False)
        self._token = tab_memory.remember(lambda: workspace.work)
        workspace.param.watch(self._restyle, ["is_dark", "has_large_text"])
        pn.state.onload(self._loaded)
        pn.state.on_session_destroyed(self._end)

    def _loaded(self) -> None:
        pn.state.location.update_query(tab=self._token)
        # Panel's own periodic callback would tell the browser that it is busy at every tick.
        self._document.add_periodic_callback(self._tick, _TICK_MS)
        self._workspace.request_tick = lambda: self._document.add_next_tick_callback(
            lambda: self._tick()
        )
        spare = threading.Timer(_SPARE_AFTER_S, _build_spare)
        spare.daemon = True
        spare.start()

    def _tick(self) -> None:
        is_connected = self._document.session_context.session.connection_count > 0
        if self._was_connected and not is_connected:  # long before the session is destroyed
            self._workspace.close()
        self._was_connected = is_connected
        # While the document is held, Panel leaves its changes in Bokeh's queue, in their order.
        self._document.hold("combine")
        try:
            self._workspace.tick()
        finally:
            drop_stale_columns(self._document)
            self._document.unhold()

    def _restyle(self, *_: object) -> None:
        is_dark, is_large = self._workspace.is_dark, self._workspace.has_large_text
        self._document.theme = figure_theme(is_dark, is_large)
        theme, text = "dark" if is_dark else "default", "large" if is_large else "usual"
        pn.state.location.update_query(theme=theme, text=text)

    def _end(self, _: object) -> None:
        self._workspace.close()
        tab_memory.archive(self._token)
