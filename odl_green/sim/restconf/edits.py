"""Changes to the configuration datastore: PUT, POST, DELETE, plain PATCH and YANG-Patch."""

from typing import Any

from odl_green.sim.datastore import Datastore, key_of
from odl_green.sim.releases import Release
from odl_green.sim.restconf.messages import (
    Json,
    Reply,
    Request,
    RestconfError,
    body_of,
    dumps,
    malformed,
    missing,
    only_member,
)
from odl_green.sim.restconf.paths import Path, parse, parse_identifier

EDIT_MEMBERS = {"edit-id", "operation", "target", "value"}


def change(store: Datastore, path: Path, request: Request, release: Release) -> Reply:
    content_type = request.headers.get("content-type", "")
    if request.method != "DELETE" and "json" not in content_type:
        raise RestconfError("invalid-value", "The embedded controller reads JSON only", 415)
    if request.method == "PATCH" and "patch" in content_type:
        return _yang_patch(store, path, request, release)
    name, value = ("", None) if request.method == "DELETE" else body_of(request)
    if request.method == "POST":
        path = path.child(name)
        if path.shape and path.shape.key:
            path = path.parent.child(name, key_of(path, _single(value)))
    operation = {"PUT": "replace", "POST": "create", "DELETE": "delete", "PATCH": "merge"}[request.method]
    existed = store.find(path) is not None
    with store.transaction():
        _edit(store, path, operation, name, value)
    if not release.rfc8040:
        return Reply(204 if operation == "create" else 200 if existed else 201)
    return Reply(200 if operation == "merge" else 204 if existed else 201)


def _edit(store: Datastore, path: Path, operation: str, name: str, value: Any) -> None:
    if path.shape is None:
        raise RestconfError("operation-not-supported", "Write a whole container or list entry")
    exists = store.find(path) is not None
    if operation == "delete" and not exists:
        raise missing()
    if operation == "create" and exists:
        raise RestconfError("data-exists", "Data already exists")
    if operation in ("delete", "remove"):
        store.remove(path)
    elif operation in ("create", "replace"):
        store.put(path, _content(path, name, value))
    elif operation == "merge":
        store.merge(path, _content(path, name, value))
    else:
        raise RestconfError("operation-not-supported", f"Not supported Yang Patch operation {operation}")


def _content(path: Path, name: str, value: Any) -> object:
    if name != path.names[-1]:
        raise malformed(f"the payload's name ({name}) is not that of the target ({path.names[-1]})")
    if path.keys[-1] is None:
        return value
    entry = _single(value)
    if (key := key_of(path, entry)) != path.keys[-1]:
        raise RestconfError(
            "invalid-value", f"The key {path.keys[-1]!r} in the URI is not {key!r}, as in the body"
        )
    return entry


def _single(value: object) -> object:
    if not isinstance(value, list):
        return value
    if len(value) != 1:
        raise malformed("expected exactly one list entry")
    return value[0]


def _yang_patch(store: Datastore, base: Path, request: Request, release: Release) -> Reply:
    if release.patches == "no such media type":
        raise RestconfError("invalid-value", "Unsupported Media Type", 415)
    name, patch = body_of(request)
    edits = patch.get("edit", []) if name == "yang-patch" and isinstance(patch, dict) else None
    if not isinstance(edits, list) or "patch-id" not in patch:
        raise malformed("expected a yang-patch with a patch-id and a list of edits")
    steps = [_read_edit(edit, base, release) for edit in edits]
    status: Json = {"patch-id": patch["patch-id"]}
    code, done = 200, 0
    try:
        with store.transaction():
            for step in steps:
                _edit(store, *step)
                done += 1
        status["ok"] = [None]
    except RestconfError as error:
        if error.status == 400:
            raise
        code = error.status
        status["edit-status"] = {"edit": [{"edit-id": edits[done]["edit-id"], **error.document}]}
    return Reply(code, dumps({"ietf-yang-patch:yang-patch-status": status}))


def _read_edit(edit: object, base: Path, release: Release) -> tuple[Path, str, str, Any]:
    if not isinstance(edit, dict) or not EDIT_MEMBERS - {"value"} <= edit.keys() <= EDIT_MEMBERS:
        raise malformed("an edit has edit-id, operation, target and perhaps value, and nothing else")
    operation, target = str(edit["operation"]), str(edit["target"])
    if ("value" in edit) == (operation in ("delete", "remove")):
        raise malformed(f"a value must be given exactly where the operation needs one: {operation}")
    if "value" in edit and list(edit).index("value") < list(edit).index("target"):
        raise malformed("the value of an edit cannot be read before its target")
    if release.patches == "no paths as targets" and "=" in target and "[" not in target:
        raise malformed(f"Could not parse Instance Identifier {target!r}")
    path = (
        parse_identifier(target, base) if "[" in target else parse(target, base, draft02=not release.rfc8040)
    )
    if release.patches == "no augmentations" and "value" in edit and path.shape and ":" in path.member:
        raise RestconfError("operation-failed", f"{path.member} is not a valid child of its list")
    return path, operation, *(only_member(edit["value"]) if "value" in edit else ("", None))
