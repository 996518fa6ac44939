import bokeh.model.util as walk
import pytest
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.document import Document
from bokeh.plotting import figure

from wdsopt.dashboard.session import open_tab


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
