"""Workarounds for slow paths and a fault in Bokeh 3.9. Check them on upgrading."""
