"""Writing to the configuration datastore: in batches, or one by one where patches do not work."""

from collections.abc import Callable, Iterator, Sequence
from http import HTTPStatus
from typing import NamedTuple

from odl_green.odl.cluster import Request, outcome_unknown
from odl_green.odl.deadline import Deadline
from odl_green.odl.dialects import DataPath, Dialect, patch_target
from odl_green.odl.errors import ControllerError, RejectedError
from odl_green.odl.restconf import Restconf
from yang_models.ietf_yang_patch import StatusDocument

_LARGEST_WRITE = 200_000
"""Bytes of JSON. Transactions over 256 KiB can hang Titanium SR1's datastore until it is restarted."""
_EDIT_OVERHEAD = 25
READ_BACK_PAUSES_S = (0.1, 0.4, 1.6)
"""One for each attempt at a write. A commit that is still under way blocks others before it can be read."""
_RETRY_PATCH_S = 600.0
"""A passing fault can look like a release that cannot patch, and a controller can be upgraded."""


class Edit(NamedTuple):
    """Replace a list entry, or with no value, remove it."""

    path: DataPath
    value: Callable[[bool], bytes] | None = None
    """Gives the JSON, with 64-bit numbers bare or not."""

    @property
    def kind(self) -> str:
        return self.path[-1].name


class _Encoded(NamedTuple):
    edit: Edit
    members: bytes
    """Of the edit in a patch, but for its id."""


class Datastore:
    def __init__(self, restconf: Restconf) -> None:
        self._cluster = restconf.cluster
        self._unpatched_until: dict[str, float] = {}
        """By the name of the list."""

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
                for batch in list(_batches(edits)):
                    self._send(batch, deadline, again=pause != READ_BACK_PAUSES_S[0])
                return
            except ControllerError as error:
                if not (outcome_unknown(error) or is_conflict(error)) or (deadline and deadline.passed):
                    raise
                self._cluster.clock.sleep(min(pause, deadline.left / 4) if deadline else pause)
                edits = unmade(deadline or self._cluster.deadline())
                if edits and pause == READ_BACK_PAUSES_S[-1]:
                    raise

    def _send(self, batch: list[_Encoded], deadline: Deadline | None, *, again: bool) -> None:
        """A rejected patch is made by PUT, and if that works, the fault lay with patching.

        A 500 may be a passing fault, so it counts only the second time. Draft-02 has patches too, but with
        paths of another form.
        """
        is_draft = self._cluster.dialect(deadline or self._cluster.deadline()).is_draft
        now = self._cluster.clock.monotonic()
        unpatched = {kind for kind, until in self._unpatched_until.items() if now < until}
        patched = []
        for each in batch:
            if is_draft or each.edit.kind in unpatched:
                self._put(each.edit, deadline)
            else:
                patched.append(each)
        if patched and not self._patch(patched, deadline, again):
            suspects = _suspects([each.edit for each in patched])
            for edit in suspects:
                self._put(edit, deadline)
            kinds = {edit.kind for edit in suspects}
            self._unpatched_until |= dict.fromkeys(kinds, now + _RETRY_PATCH_S)
            self._send([each for each in patched if each.edit.kind not in kinds], deadline, again=again)

    def _share(self, deadline: Deadline | None) -> Deadline:
        """A write leaves some of the time for reading it back."""
        return deadline.sooner(deadline.left * 0.75) if deadline else self._cluster.deadline()

    def _patch(self, batch: list[_Encoded], deadline: Deadline | None, again: bool) -> bool:
        edits = b",".join(b'{"edit-id":"%d",%b}' % (n, each.members) for n, each in enumerate(batch, 1))
        body = b'{"ietf-yang-patch:yang-patch":{"patch-id":"odl-green","edit":[%b]}}' % edits

        def build(dialect: Dialect) -> Request:
            top = dialect.write_url(batch[0].edit.path[:1])
            return Request("PATCH", top, body, "application/yang-patch+json")

        try:
            reply = self._cluster.send(build, self._share(deadline), changes=True, repeat=False)
        except RejectedError as error:
            if is_conflict(error) or (outcome_unknown(error) and not again):
                raise
            return False
        if reply.body and reply.parse(StatusDocument).status.ok is None:
            raise RejectedError(
                f"{reply.request}: the controller did not report the patch as made", reply.status
            )
        return True

    def _put(self, edit: Edit, deadline: Deadline | None) -> None:
        def build(dialect: Dialect) -> Request:
            if edit.value is None:
                return Request("DELETE", dialect.write_url(edit.path))
            return Request("PUT", dialect.write_url(edit.path), edit.value(dialect.is_draft))

        try:
            self._cluster.send(build, self._share(deadline), changes=True, repeat=False)
        except RejectedError as error:
            if edit.value is not None or error.tag != "data-missing":
                raise


def _suspects(edits: list[Edit]) -> list[Edit]:
    """Up to Chlorine SR2, a patch cannot write an augmentation, such as a group, so those go first."""
    return [edit for edit in edits if ":" in edit.kind] or edits


def encoded(edit: Edit) -> bytes:
    """Raises for an entry too large to be written even alone. The controller needs the target first."""
    target = patch_target(edit.path).encode()
    if edit.value is None:
        return b'"operation":"remove","target":"%b"' % target
    members = b'"operation":"replace","target":"%b","value":%b' % (target, edit.value(False))
    if (size := len(members) + _EDIT_OVERHEAD) > _LARGEST_WRITE:
        name, key = edit.path[-1]
        raise ControllerError(
            f"{name} {key} was not stored: it is {size} bytes, "
            f"and a write of over {_LARGEST_WRITE} can hang the controller"
        )
    return members


def _batches(edits: Sequence[Edit]) -> Iterator[list[_Encoded]]:
    batch: list[_Encoded] = []
    total = 0
    for edit in edits:
        members = encoded(edit)
        size = len(members) + _EDIT_OVERHEAD
        if total + size > _LARGEST_WRITE:
            yield batch
            batch, total = [], 0
        batch.append(_Encoded(edit, members))
        total += size
    if batch:
        yield batch


def is_conflict(error: ControllerError) -> bool:
    """Whether another writer got in the way. Neon gives a status and no tag."""
    return isinstance(error, RejectedError) and (
        error.tag in ("in-use", "lock-denied", "resource-denied")
        or (error.tag is None and error.status == HTTPStatus.CONFLICT)
    )
