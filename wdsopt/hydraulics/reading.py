"""Make a `Network` from a file, or from edits to another."""

from dataclasses import replace

from wdsopt.hydraulics.model_reader import read_model
from wdsopt.hydraulics.preflight import run_preflight
from wdsopt.network.decoding import FileSource, decode, open_file
from wdsopt.network.editor import InpEditor
from wdsopt.network.model import Network
from wdsopt.network.repair import repair


def read_network(source: FileSource, *, encoding: str | None = None) -> Network:
    """Read an EPANET .inp file.

    Harmless faults that EPANET 2.2 would reject are repaired. The file is first opened in a
    subprocess, so that one which crashes EPANET cannot crash the caller.

    Parameters
    ----------
    source
        The file's path.
    encoding
        The text encoding, such as "cp1250". None detects it. A byte-order mark overrides it.

    Returns
    -------
    Network
        The model in SI. Its `notes` say what was repaired or assumed.

    Raises
    ------
    InputError
        If the file cannot be read, EPANET rejects it, it needs EPANET 2.3, or it is too large.
    """
    file = open_file(source)
    text, notes = repair(decode(file, encoding), file.name)
    run_preflight(text, file.name)
    return read_model(text, file.name, tuple(notes))


def read_edited(editor: InpEditor) -> Network:
    """The network that the edited text describes."""
    network, source = editor.network, editor.text()
    if source == network.source:
        return network
    edited = read_model(source, network.name, network.notes, network.nodes)
    return replace(edited, demand_case=network.demand_case)
