"""Choose the network: an example or an upload."""

from typing import Any

import panel as pn
import panel_material_ui as pmui

from wdsopt.dashboard import fields
from wdsopt.dashboard.project_buttons import open_project_file
from wdsopt.dashboard.text import Note
from wdsopt.dashboard.workspace import Workspace
from wdsopt.examples.shelf import examples
from wdsopt.exports.project import SUFFIX
from wdsopt.network.code_pages import ENCODINGS
from wdsopt.network.decoding import UserFile


class NetworkPanel(pn.viewable.Viewer):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._examples = {example.title: name for name, example in examples().items()}
        self._picker = pmui.Select(label="Network", size="small", **fields.WIDE)
        narrow = {"sizing_mode": None, "margin": (9, 3, 3, 3)}
        upload = fields.upload(
            "Upload", self._take, workspace, width=94, css_classes=["network-upload"],
            description="Open your own EPANET .inp file.", **narrow,
        )  # fmt: skip
        self._undo = fields.button(
            "Undo", workspace.undo, workspace, variant="text", width=50, **narrow
        )
        self._undo.sx = {"minWidth": 0}
        self._stop = fields.button(
            "Cut short", workspace.stop_simulating, workspace, variant="text", width=84, **narrow
        )
        self._about = Note(css_classes=["network-about"])
        self._layout = fields.column(
            fields.row(self._picker, upload, fields.unhurried(workspace, self._undo, self._stop)),
            self._about,
        )
        self._code_page: pmui.Select | None = None
        self._show()
        self._picker.param.watch(self._picked, "value")
        workspace.param.watch(self._show, ["scene", "activity", "simulated", "undo_label"])

    def __panel__(self) -> pn.Column:
        return self._layout

    def _take(self, file: UserFile) -> None:
        if file.name.lower().endswith(SUFFIX):
            open_project_file(self._workspace, file)
        else:
            self._workspace.open_upload(file)

    def _offer_code_pages(self) -> None:
        """Where the file does not say its encoding, let the user try another."""
        work = self._workspace.work
        encoding = work.scene.base.source.encoding
        is_assumed = work.upload is not None and encoding in ENCODINGS and "utf" not in encoding
        if is_assumed and not self._code_page:
            options = {label: codec for codec, label in ENCODINGS.items()}
            self._code_page = pmui.Select(
                label="If ids look wrong, read as", options=options, size="small", **fields.WIDE
            )
            self._code_page.param.watch(self._reread, "value")
            self._layout.append(fields.row(self._code_page))
        if self._code_page:
            self._code_page.visible = is_assumed
            if is_assumed:
                self._code_page.value = encoding

    def _reread(self, event: Any) -> None:
        work = self._workspace.work
        if work.upload and event.new != work.scene.base.source.encoding:
            self._workspace.open_upload(work.upload, event.new)

    def _picked(self, _: object) -> None:
        example = self._examples.get(self._picker.value)
        if example and example != self._workspace.scene.example:
            self._workspace.open_example(example)

    def _show(self, *_: object) -> None:
        workspace = self._workspace
        scene, network = workspace.scene, workspace.network
        self._stop.visible = is_slow = bool(workspace.activity and workspace.simulated)
        self._undo.param.update(
            visible=bool(workspace.undo_label) and not is_slow,
            description=f"Undo: take back {workspace.undo_label.split(' ')[0]} it",
        )
        if workspace.activity:
            self._about.say(
                f"{workspace.activity}…" + (f" {workspace.simulated:.0%}" if is_slow else "")
            )
            return
        # The choices are plain labels, since a Select does not redraw one that is relabelled.
        own = [] if scene.example else [f"{network.name} "]  # the blank keeps it from an example's
        chosen = examples()[scene.example].title if scene.example else own[0]
        self._picker.param.update(options=[*own, *self._examples], value=chosen)
        if scene.example:
            example = examples()[scene.example]
            about = f"{example.summary}. {example.credit.split(';')[0]}."
        else:
            pipes, junctions = int(network.links.is_pipe.sum()), network.nodes.junction_count
            about = f"{pipes:,} pipes, {junctions:,} junctions, {network.options.head_loss}."
        self._offer_code_pages()
        warnings = scene.simulation.warnings
        self._about.say(about, *network.notes, *(warnings[:1] if network.is_unsized else warnings))
