"""Writing to the configuration datastore, in batches."""

import json
from collections.abc import Callable, Iterator, Sequence
from http import HTTPStatus
from typing import NamedTuple

from odl_green.odl.cluster import Request, outcome_unknown
from odl_green.odl.deadline import Deadline
from odl_green.odl.dialects import DataPath, Dialect, patch_target
from odl_green.odl.errors import ControllerError, RejectedError
from odl_green.odl.restconf import Restconf
from yang_models import ietf_yang_patch as patch
from yang_models.base import YangModel

_LARGEST_WRITE = 200_000
"""Bytes of JSON. Transactions over 256 KiB can hang Titanium SR1's datastore until it is restarted."""
_EDIT_OVERHEAD = 80
READ_BACK_PAUSES_S = (0.1, 0.4, 1.6)
"""One for each attempt at a write. A commit that is still under way blocks others before it can be read."""
_NO_PATCH = (
    HTTPStatus.METHOD_NOT_ALLOWED,
    HTTPStatus.NOT_ACCEPTABLE,
    HTTPStatus.UNSUPPORTED_MEDIA_TYPE,
    HTTPStatus.NOT_IMPLEMENTED,
)


class Edit(NamedTuple):
    """Replace a list entry, or with no value, remove it."""

    path: DataPath
    value: YangModel | None = None


class Datastore:
    def __init__(self, restconf: Restconf) -> None:
        self._cluster = restconf.cluster
        self._patches = True

    def write(
        self,
        edits: Sequence[Edit],
        unmade: Callable[[Deadline], Sequence[Edit]],
        deadline: Deadline | None = None,
    ) -> None:
        """Makes edits that share a top container.

        When the outcome is unknown, ``unmade`` reads the datastore back and names what to send again.
        """
        for pause in READ_BACK_PAUSES_S:
            try:
                return self._send(edits, deadline)
            except ControllerError as error:
                if not (outcome_unknown(error) or is_conflict(error)) or (deadline and deadline.passed):
                    raise
                self._cluster.clock.sleep(min(pause, deadline.left / 4) if deadline else pause)
                edits = unmade(deadline or self._cluster.deadline())
                if edits and pause == READ_BACK_PAUSES_S[-1]:
                    raise
        return None

    def _send(self, edits: Sequence[Edit], deadline: Deadline | None) -> None:
        for batch in list(_batches(edits)):
            if not self._patched(batch, deadline):
                for edit in batch:
                    self._put(edit, self._share(deadline))

    def _share(self, deadline: Deadline | None) -> Deadline:
        """A write leaves some of the time for reading it back."""
        return deadline.sooner(deadline.left * 0.75) if deadline else self._cluster.deadline()

    def _patched(self, edits: Sequence[Edit], deadline: Deadline | None) -> bool:
        """False where YANG-Patch is not to be had. Draft-02 has one, but with paths of another form."""
        if not self._patches or self._cluster.dialect(deadline or self._cluster.deadline()).is_draft:
            return False
        body = _patch(edits).to_json()

        def build(dialect: Dialect) -> Request:
            return Request("PATCH", dialect.write_url(edits[0].path[:1]), body, "application/yang-patch+json")

        try:
            reply = self._cluster.send(build, self._share(deadline), changes=True, repeat=False)
        except RejectedError as error:
            if error.status not in _NO_PATCH:
                raise
            self._patches = False
            return False
        if reply.body and reply.parse(patch.StatusDocument).status.ok is None:
            raise RejectedError(
                f"{reply.request}: the controller did not report the patch as made", reply.status
            )
        return True

    def _put(self, edit: Edit, deadline: Deadline) -> None:
        def build(dialect: Dialect) -> Request:
            if edit.value is None:
                return Request("DELETE", dialect.write_url(edit.path))
            return Request("PUT", dialect.write_url(edit.path), edit.value.to_json(bare=dialect.is_draft))

        try:
            self._cluster.send(build, deadline, changes=True, repeat=False)
        except RejectedError as error:
            if edit.value is not None or error.tag != "data-missing":
                raise


def checked_size(edit: Edit) -> int:
    """In bytes, as part of a patch. Raises for an entry too large to be written even alone."""
    value = json.dumps(edit.value.to_json(), separators=(",", ":")) if edit.value else ""
    size = _EDIT_OVERHEAD + len(patch_target(edit.path)) + len(value)
    if size > _LARGEST_WRITE:
        name, key = edit.path[-1]
        raise ControllerError(
            f"{name} {key} was not stored: it is {size} bytes, "
            f"and a write of over {_LARGEST_WRITE} can hang the controller"
        )
    return size


def _batches(edits: Sequence[Edit]) -> Iterator[list[Edit]]:
    batch: list[Edit] = []
    total = 0
    for edit in edits:
        size = checked_size(edit)
        if total + size > _LARGEST_WRITE:
            yield batch
            batch, total = [], 0
        batch.append(edit)
        total += size
    if batch:
        yield batch


def is_conflict(error: ControllerError) -> bool:
    """Whether another writer got in the way."""
    return isinstance(error, RejectedError) and error.tag in ("in-use", "lock-denied", "resource-denied")


def _patch(edits: Sequence[Edit]) -> patch.PatchDocument:
    listed = tuple(
        patch.Edit(
            edit_id=str(number),
            operation="replace" if value else "remove",
            target=patch_target(path),
            value=value.to_json() if value else None,
        )
        for number, (path, value) in enumerate(edits, 1)
    )
    return patch.PatchDocument(yang_patch=patch.YangPatch(patch_id="odl-green", edit=listed))
