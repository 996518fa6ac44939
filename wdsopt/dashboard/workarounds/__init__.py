"""Workarounds for slow paths in Bokeh 3.9. Check them on upgrading."""
