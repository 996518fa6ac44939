"""A griffe extension that shows each `param` setting's `doc` and default in the API reference."""

import ast
from typing import Any

import griffe


class ParamDocstrings(griffe.Extension):
    def on_attribute_instance(self, *, node: Any, attr: griffe.Attribute, **_: Any) -> None:
        call = getattr(node, "value", None)
        if not (isinstance(call, ast.Call) and attr.parent and attr.parent.is_class):
            return
        keywords = {keyword.arg: keyword.value for keyword in call.keywords}
        if isinstance(doc := keywords.get("doc"), ast.Constant):
            default = keywords.get("default", call.args[0] if call.args else None)
            shown = f" Default: `{ast.unparse(default)}`." if default else ""
            attr.docstring = griffe.Docstring(f"{doc.value}{shown}", parent=attr)
