"""The two controls that Panel lacks: an upload of any size, and a menu that works by keyboard."""

import base64
from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from wdsopt.network.decoding import MAX_FILE_BYTES


class Upload(JSComponent):
    """A file upload button that sends the file in chunks.

    Panel's FileInput sends one message, and the server disconnects on any above 20 MB.
    """

    label = param.String()
    description = param.String()
    #: One byte over the limit, so that the reader can detect a file that is too large.
    max_bytes = param.Integer(MAX_FILE_BYTES + 1)

    _esm = """
    const PART_BYTES = 4 << 20
    const encoded = (blob) => new Promise((done, fail) => {
      const reader = new FileReader()
      reader.onload = () => done(reader.result.split(",")[1] ?? "")
      reader.onerror = fail
      reader.readAsDataURL(blob)
    })
    export function render({model}) {
      const [group, button, input] =
        ["div", "button", "input"].map((tag) => document.createElement(tag))
      Object.assign(group, {className: "bk-btn-group"}).append(button, input)
      Object.assign(button, {className: "bk-btn", title: model.description}).append(model.label)
      Object.assign(input, {type: "file", hidden: true})
      button.onclick = () => input.click()
      input.onchange = async () => {
        const [file] = input.files, upload = Math.random()
        if (!file) return
        const sent = file.slice(0, model.max_bytes), parts = Math.ceil(sent.size / PART_BYTES) || 1
        for (let part = 0; part < parts; part++) {
          const data = await encoded(sent.slice(part * PART_BYTES, (part + 1) * PART_BYTES))
          model.send_msg({upload, name: file.name, part, parts, data})
        }
        input.value = ""  // so that the same file can be sent again
      }
      return group
    }
    """

    def __init__(self, on_file: Callable[[str, bytes], None], **options: Any) -> None:
        super().__init__(**options)
        self._on_file, self._upload, self._parts = on_file, None, dict[int, bytes]()

    def _handle_msg(self, message: dict[str, Any]) -> None:
        if message["upload"] != self._upload:
            self._upload, self._parts = message["upload"], {}
        if sum(map(len, self._parts.values())) <= MAX_FILE_BYTES:
            self._parts[message["part"]] = base64.b64decode(message["data"])
        if len(self._parts) == message["parts"]:
            parts, self._parts = self._parts, {}
            self._on_file(message["name"], b"".join(parts[n] for n in sorted(parts)))


class Menu(JSComponent):
    """A drop-down menu that works by keyboard. Panel's MenuButton needs a pointer."""

    label = param.String()
    items = param.List([])
    checked = param.List(None, doc="If given, the items are switches, and these are on.")
    disabled = param.Boolean(False)

    _esm = """
    export function render({model}) {
      const [group, button, menu] =
        ["div", "button", "div"].map((tag) => document.createElement(tag))
      Object.assign(group, {className: "bk-btn-group"}).append(button, menu)
      Object.assign(button, {className: "bk-btn", ariaHasPopup: "menu", popoverTargetElement: menu})
      Object.assign(menu, {className: "popup", role: "menu", popover: "auto"})
      const item = (label) => Object.assign(document.createElement("button"), {
        textContent: label,
        role: model.checked ? "menuitemcheckbox" : "menuitem",
        ariaChecked: model.checked?.includes(label) ?? null,
        onclick: () => { menu.hidePopover(); model.send_msg({label}) },
      })
      const show = () => {
        Object.assign(button, {ariaLabel: model.label, disabled: model.disabled})
        button.textContent = `${model.label} ▾`
        menu.replaceChildren(...model.items.map(item))
      }
      menu.onbeforetoggle = () => {
        const {bottom, right} = button.getBoundingClientRect()
        const top = Math.min(bottom + 2, innerHeight - 36 * model.items.length)
        const fromRight = innerWidth - Math.max(right, 240)
        menu.style.inset = `${Math.max(top, 0)}px ${fromRight}px auto auto`
      }
      menu.ontoggle = ({newState}) => newState == "open" && menu.firstChild?.focus()
      menu.onkeydown = (event) => {
        const way = {ArrowDown: "nextSibling", ArrowUp: "previousSibling"}[event.key]
        if (way) { event.preventDefault(); event.target[way]?.focus() }
      }
      for (const name of ["items", "checked", "disabled"]) model.on(name, show)
      show()
      return group
    }
    """

    def __init__(self, on_choice: Callable[[str], None], **options: Any) -> None:
        super().__init__(**options)
        self._on_choice = on_choice

    def _handle_msg(self, message: dict[str, str]) -> None:
        if message["label"] in self.items:
            self._on_choice(message["label"])
