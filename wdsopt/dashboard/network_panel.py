"""Choose the network: an example or an upload."""

import panel as pn

from wdsopt.dashboard import fields
from wdsopt.dashboard.project_buttons import open_project_file
from wdsopt.dashboard.text import Note
from wdsopt.dashboard.workspace import Workspace
from wdsopt.examples.registry import examples
from wdsopt.exports.project import SUFFIX
from wdsopt.network.code_pages import ENCODINGS
from wdsopt.network.decoding import UserFile


class NetworkPanel(pn.viewable.Viewer):
    """The sidebar section that opens a network and describes it."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._examples = {example.title: name for name, example in examples().items()}
        self._picker = fields.select("Network", self._picked, workspace)
        snug = {**fields.SNUG, "margin": (9, 3, 3, 3)}
        about = "Open your own EPANET .inp file."
        upload = fields.upload(
            "Upload", self._open_file, workspace, look="network-upload", description=about, **snug
        )
        self._undo = fields.button("Undo", workspace.undo, workspace, look="flat", **snug)
        self._stop = fields.button(
            "Cut short", workspace.stop_simulating, workspace, look="flat", **snug
        )
        self._about = Note(css_classes=["network-about"])
        self._layout = fields.column(
            fields.row(self._picker, upload, self._undo, self._stop),
            self._about,
        )
        self._code_page: pn.widgets.Select | None = None
        self._show()
        workspace.param.watch(self._show, ["network_state", "activity", "simulated", "undo_label"])

    def __panel__(self) -> pn.Column:
        return self._layout

    def _open_file(self, file: UserFile) -> None:
        if file.name.lower().endswith(SUFFIX):
            open_project_file(self._workspace, file)
        else:
            self._workspace.open_upload(file)

    def _offer_code_pages(self) -> None:
        """Where the file does not say its encoding, let the user try another."""
        work = self._workspace.work
        encoding = work.network_state.base.source.encoding
        is_assumed = work.upload is not None and encoding in ENCODINGS and "utf" not in encoding
        if is_assumed and not self._code_page:
            options = {label: codec for codec, label in ENCODINGS.items()}
            self._code_page = fields.select(
                "If ids look wrong, read as", self._reread, self._workspace, options=options
            )
            self._layout.append(fields.row(self._code_page))
        if self._code_page:
            self._code_page.visible = is_assumed
            if is_assumed:
                self._code_page.value = encoding

    def _reread(self, encoding: str) -> None:
        work = self._workspace.work
        if work.upload and encoding != work.network_state.base.source.encoding:
            self._workspace.open_upload(work.upload, encoding)

    def _picked(self, title: str) -> None:
        example = self._examples.get(title)
        if example and example != self._workspace.network_state.example:
            self._workspace.open_example(example)

    def _show(self, *_: object) -> None:
        workspace = self._workspace
        network_state, network = workspace.network_state, workspace.network
        self._stop.visible = is_slow = bool(workspace.activity and workspace.simulated)
        self._undo.param.update(
            visible=bool(workspace.undo_label) and not is_slow,
            description=f"Take back {workspace.undo_label.split(' ')[0]} it",
        )
        if workspace.activity:
            self._about.say(
                f"{workspace.activity}…" + (f" {workspace.simulated:.0%}" if is_slow else "")
            )
            return
        # The trailing space keeps an upload's name distinct from an example's title.
        own = [] if network_state.example else [f"{network.name} "]
        chosen = examples()[network_state.example].title if network_state.example else own[0]
        self._picker.param.update(options=[*own, *self._examples], value=chosen)
        if network_state.example:
            example = examples()[network_state.example]
            about = f"{example.summary}. {example.credit.split(';')[0]}."
        else:
            pipes, junctions = int(network.links.is_pipe.sum()), network.nodes.junction_count
            about = f"{pipes:,} pipes, {junctions:,} junctions, {network.options.head_loss}."
        self._offer_code_pages()
        warnings = network_state.simulation.warnings
        self._about.say(about, *network.notes, *(warnings[:1] if network.is_unsized else warnings))
