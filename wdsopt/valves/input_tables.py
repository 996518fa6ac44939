"""Read the pipes that have valves from CSV or .xlsx."""

from wdsopt.network.decoding import FileSource
from wdsopt.network.model import Network
from wdsopt.network.tables import PIPE_ID, read_table


def read_valve_pipes(source: FileSource, network: Network) -> tuple[str, ...]:
    """Read the ids in a column headed Pipe or Link."""
    table = read_table(source, PIPE_ID)
    return tuple(filter(None, table.ids(PIPE_ID, network.links.pipe_ids, "pipe")))
