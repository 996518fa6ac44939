"""Make a `Network` from a file, or from edits to another."""

from wdsopt.hydraulics.model_reader import read_model
from wdsopt.hydraulics.preflight import require_harmless
from wdsopt.network.decoding import FileSource, decode, open_file
from wdsopt.network.editor import InpEditor
from wdsopt.network.model import Network
from wdsopt.network.repair import repair


def read_network(source: FileSource, *, encoding: str | None = None) -> Network:
    """Read an EPANET .inp file. `encoding` overrides the code page that would be assumed."""
    file = open_file(source)
    text, notes = repair(decode(file, encoding), file.name)
    require_harmless(text, file.name)
    return read_model(text, file.name, tuple(notes))


def read_edited(editor: InpEditor) -> Network:
    """The network that the edited text describes."""
    network, source = editor.network, editor.text()
    if source == network.source:
        return network
    return read_model(source, network.name, network.notes, network.nodes)
