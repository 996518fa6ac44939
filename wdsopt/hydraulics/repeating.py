"""Lengthen a network's run to many days, in which the file's own period repeats."""

from wdsopt.hydraulics.controls import repeat_timed_controls
from wdsopt.hydraulics.reading import read_edited
from wdsopt.network.editor import InpEditor
from wdsopt.network.model import Network


def with_recurring_schedule(network: Network, end_s: int) -> Network:
    """The network with its own duration, and a schedule that goes on until `end_s`."""
    return read_edited(repeat_timed_controls(network, end_s))


def lengthened(network: Network, end_s: int) -> Network:
    """The network with a duration of `end_s`, over which its schedule recurs."""
    editor = InpEditor(with_recurring_schedule(network, end_s))
    editor.set_time("Duration", end_s)
    return read_edited(editor)


def recurrence_notes(network: Network, end_s: int) -> tuple[str, ...]:
    """What `with_recurring_schedule` changes in this network, for the user to read."""
    if with_recurring_schedule(network, end_s) is network:
        return ()
    return ("The controls AT TIME were repeated beyond the file's duration.",)
