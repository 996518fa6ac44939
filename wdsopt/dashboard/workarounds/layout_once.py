"""Lay the page out once per animation frame.

Bokeh does it again for every element that changes size or visibility, which makes switching pages
take 50% longer. Waiting is safe because figures lay themselves out (see `view_grid.own_layout`).
"""

from panel.custom import JSComponent


class LayoutOnce(JSComponent):
    """An invisible component that batches Bokeh's layout passes. The page needs exactly one."""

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
