"""Typed reads and RPCs, in whichever dialect the member speaks."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus
from typing import TypeVar

from odl_green.odl.cluster import Cluster, Request
from odl_green.odl.deadline import Deadline
from odl_green.odl.dialects import DataPath, Dialect, Store
from odl_green.odl.errors import ControllerError, PayloadError, RejectedError
from odl_green.odl.replies import ModelT, Reply
from yang_models.base import YangModel

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Restconf:
    def __init__(self, cluster: Cluster, workers: int) -> None:
        self.cluster = cluster
        self._workers = workers
        self._trims = True
        self._trimmed_wrongly: set[str] = set()

    def get(
        self,
        path: DataPath,
        store: Store,
        model: type[ModelT],
        *,
        fields: str | None = None,
        deadline: Deadline | None = None,
    ) -> ModelT | None:
        """None where there is no such data.

        ``fields`` is a hint. It is dropped if the controller refuses it, or trims away what the model needs.
        """
        deadline = deadline or self.cluster.deadline()
        if not (fields and self._trims) or fields in self._trimmed_wrongly:
            return self._get(path, store, model, None, deadline)
        try:
            return self._get(path, store, model, fields, deadline)
        except PayloadError:
            found = self._get(path, store, model, None, deadline)
            self._trimmed_wrongly.add(fields)
        except RejectedError as error:
            if error.status != HTTPStatus.BAD_REQUEST:
                raise
            found = self._get(path, store, model, None, deadline)
            self._trims = False
        return found

    def can_trim(self) -> bool:
        return self._trims and not self.cluster.dialect(self.cluster.deadline()).is_draft

    def _get(
        self, path: DataPath, store: Store, model: type[ModelT], fields: str | None, deadline: Deadline
    ) -> ModelT | None:
        try:
            reply = self.cluster.send(
                lambda dialect: Request("GET", dialect.read_url(path, store, fields=fields)), deadline
            )
        except RejectedError as error:
            if error.tag == "data-missing":
                return None
            raise
        return reply.parse(model)

    def call(self, rpc: str, payload: YangModel, deadline: Deadline, *, changes: bool = False) -> Reply:
        def build(dialect: Dialect) -> Request:
            body = b'{"%b":%b}' % (dialect.input_key(rpc).encode(), payload.to_text(dialect.is_draft))
            return Request("POST", dialect.rpc_url(rpc), body)

        return self.cluster.send(build, deadline, changes=changes, repeat=False)

    def each(
        self, action: Callable[[_Item], _Result], items: Iterable[_Item]
    ) -> dict[_Item, _Result | ControllerError]:
        """Runs side by side. One item's failure is its result, and does not stop the others."""

        def attempt(item: _Item) -> _Result | ControllerError:
            try:
                return action(item)
            except ControllerError as error:
                return error

        todo = list(items)
        if self._workers == 1 or len(todo) < 2:
            return {item: attempt(item) for item in todo}
        with ThreadPoolExecutor(self._workers, thread_name_prefix="restconf") as pool:
            return dict(zip(todo, pool.map(attempt, todo), strict=True))

    def all(self, action: Callable[[_Item], _Result], items: Iterable[_Item]) -> dict[_Item, _Result]:
        """As ``each``, but the first failure is raised."""
        results = {}
        for item, result in self.each(action, items).items():
            if isinstance(result, ControllerError):
                raise result
            results[item] = result
        return results


def is_missing_rpc(error: ControllerError) -> bool:
    """Whether the controller lacks the RPC, or has no implementation of it for this switch."""
    return isinstance(error, RejectedError) and (
        error.status == HTTPStatus.NOT_IMPLEMENTED
        or error.tag in ("operation-not-supported", "unknown-element", "data-missing")
        or is_unrouted(error)
    )


def is_unrouted(error: ControllerError) -> bool:
    """Said of an RPC that is modelled but not registered, and of every RPC to a switch that has no owner."""
    return isinstance(error, RejectedError) and "No implementation of RPC" in error.words
