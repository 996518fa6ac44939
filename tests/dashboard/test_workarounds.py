import bokeh.model.util as walk
import pytest
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.document import Document
from bokeh.models import ColumnDataSource
from bokeh.plotting import figure

from wdsopt.dashboard.session import open_tab
from wdsopt.dashboard.workarounds.stale_columns import drop_stale_columns


@pytest.fixture
def bokehs_own(monkeypatch):
    own = walk.visit_immediate_value_references
    assert own.__module__ == walk.__name__
    monkeypatch.setattr(walk, "visit_immediate_value_references", own)  # restores it afterwards
    return own


def test_the_quick_walk_finds_every_model_that_bokehs_own_does(bokehs_own):
    root = open_tab().get_root(Document())
    found = root.references()
    walk.visit_immediate_value_references = bokehs_own
    assert found == root.references()


def test_the_walk_works_out_no_default(bokehs_own, monkeypatch):
    open_tab()
    plot, asked = figure(), []
    default = PropertyDescriptor.instance_default
    monkeypatch.setattr(
        PropertyDescriptor, "instance_default", lambda *given: asked.append(1) or default(*given)
    )
    plot.references()
    assert not asked
    walk.visit_immediate_value_references = bokehs_own
    plot.references()
    assert asked, "Bokeh's own walk no longer does, so ours may go"


@pytest.mark.parametrize(("is_used", "columns_sent"), [(True, [None]), (False, [["y"], None])])
def test_no_column_is_sent_ahead_of_data_of_another_length(is_used, columns_sent):
    document, source, events = Document(), ColumnDataSource({"x": [1, 2], "y": [3, 4]}), []
    document.add_root(source)
    document.on_change(lambda event: events.append(event))
    document.hold("combine")
    source.data.update(y=[5, 6])
    source.data = {"x": [1], "y": [7]}
    if is_used:
        drop_stale_columns(document)
    document.unhold()
    assert [event.cols for event in events] == columns_sent
