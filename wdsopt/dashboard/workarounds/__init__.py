"""Slow paths of Bokeh 3.9, each mended here. Check them on upgrading."""
