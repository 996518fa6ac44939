"""Messages to the browser: file downloads and render acknowledgements."""

import base64
import time

from panel.custom import JSComponent

_ACK_TIMEOUT_S = 3  # a tab in the background draws no frames, and never answers


class Browser(JSComponent):
    """An invisible component that sends those messages. The page needs exactly one."""

    _esm = """
    export function render({model}) {
      model.on("msg:custom", ({name, data}) => {
        if (!name) return requestAnimationFrame(() => setTimeout(() => model.send_msg({})))
        const bytes = Uint8Array.from(atob(data), (character) => character.charCodeAt(0))
        const link = document.createElement("a")
        link.href = URL.createObjectURL(new Blob([bytes], {type: "application/octet-stream"}))
        link.download = name
        link.click()
        setTimeout(() => URL.revokeObjectURL(link.href), 60000)
      })
      // A figure keeps its dotted frame for the keyboard, but should not show it after a click.
      document.addEventListener("pointerup", (event) => {
        const [target] = event.composedPath()
        setTimeout(() => target.closest?.(".bk-events")?.blur())
      }, true)
    }
    """

    _asked_at = 0.0

    @property
    def has_drawn(self) -> bool:
        """Whether the browser has rendered the last update.

        Live drawing waits for this, or a slow browser would fall behind and handle Stop late.
        """
        return time.monotonic() > self._asked_at + _ACK_TIMEOUT_S

    def request_render_ack(self) -> None:
        """Ask the browser to reply after its next frame. `has_drawn` is false until then."""
        self._asked_at = time.monotonic()
        self._send_msg({})

    def save_as(self, name: str, data: bytes) -> None:
        """Start a download, which may be long after the click that asked for it."""
        self._send_msg({"name": name, "data": base64.b64encode(data).decode("ascii")})

    def _handle_msg(self, _: object) -> None:
        self._asked_at = 0.0
