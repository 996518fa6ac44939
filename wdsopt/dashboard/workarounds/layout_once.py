"""Lay the page out once a frame.

Bokeh does it afresh for every element that changes size or visibility, which makes turning a page
half as slow again. Waiting is safe because figures lay themselves out (see `view_grid.own_layout`).
"""

from panel.custom import JSComponent


class LayoutOnce(JSComponent):
    """Put one on the page."""

    _esm = """
    export function render({view}) {
      const {root} = view, compute = root.compute_layout
      let waiting = false, invalid = false
      root.compute_layout = () => {
        if (waiting) return
        waiting = true
        requestAnimationFrame(() => {
          if (invalid) root.update_layout()
          waiting = invalid = false
          compute.call(root)
          root.notify_finished()
        })
      }
      root.invalidate_layout = () => {
        invalid = true
        root.compute_layout()
      }
    }
    """
