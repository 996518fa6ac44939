"""Drop changes to some columns of a data source, if all its data is replaced in the same tick.

Bokeh reads the columns only when it sends them. The browser would get a few of the next network's
columns beside the rest of the last one's. That error makes Panel's next table hang the tab.
"""

from bokeh.document import Document
from bokeh.document.events import ColumnDataChangedEvent


def drop_stale_columns(document: Document) -> None:
    """Call this while the document is held."""
    held = document.callbacks._held_events
    changes = [event for event in held if isinstance(event, ColumnDataChangedEvent)]
    replaced = {event.model for event in changes if event.cols is None}
    for event in changes:
        if event.cols is not None and event.model in replaced:
            held.remove(event)  # the replacement is sent with the latest values
