"""Small durable records, kept as the nodes of a topology of our own in the configuration datastore.

A node's id is the key, and the id of its one termination point is the value. Every controller has that model,
and nothing in it acts on a topology that it does not know.
"""

from collections.abc import Mapping

from odl_green.odl.cluster import Request, outcome_unknown
from odl_green.odl.datastore import READ_BACK_PAUSES_S, Datastore, Edit, encoded, is_conflict
from odl_green.odl.deadline import Deadline
from odl_green.odl.dialects import TOPOLOGIES, DataPath, Dialect, PathSegment
from odl_green.odl.errors import ControllerError, RejectedError
from odl_green.odl.restconf import Restconf
from yang_models.network_topology import Node, NodeDocument, TerminationPoint, TopologyDocument

_RECORDS: DataPath = (*TOPOLOGIES, PathSegment("topology", "odl-green"))


class Records:
    def __init__(self, restconf: Restconf, datastore: Datastore) -> None:
        self._restconf = restconf
        self._datastore = datastore

    def read(self, deadline: Deadline | None = None) -> dict[str, str]:
        found = self._restconf.get(_RECORDS, "config", TopologyDocument, deadline=deadline)
        nodes = [node for topology in (found.topology if found else ()) for node in topology.node]
        return {
            node.node_id: node.termination_point[0].tp_id if node.termination_point else "" for node in nodes
        }

    def create(self, key: str, value: str) -> bool:
        """When an answer is lost, the record counts as ours if it holds our value."""
        document = _document(key, value)
        encoded(_edit(key, value))

        def build(dialect: Dialect) -> Request:
            return Request("POST", dialect.write_url(_RECORDS), document.to_text())

        cluster, in_doubt = self._restconf.cluster, False
        for pause in READ_BACK_PAUSES_S:
            try:
                cluster.send(build, cluster.deadline(), changes=True, repeat=False)
            except ControllerError as error:
                exists = isinstance(error, RejectedError) and error.tag == "data-exists"
                if exists and not in_doubt:
                    return False
                if not (exists or outcome_unknown(error) or is_conflict(error)):
                    raise
                in_doubt = in_doubt or outcome_unknown(error)
                cluster.clock.sleep(pause)
                if (found := self.read().get(key)) is not None:
                    return in_doubt and found == value
                if pause == READ_BACK_PAUSES_S[-1]:
                    raise
            else:
                break
        return True

    def write(self, changes: Mapping[str, str | None]) -> None:
        """None deletes."""
        edits = {key: _edit(key, value) for key, value in changes.items()}

        def unmade(deadline: Deadline) -> list[Edit]:
            found = self.read(deadline)
            return [edit for key, edit in edits.items() if found.get(key) != changes[key]]

        self._datastore.write(list(edits.values()), unmade)


def _edit(key: str, value: str | None) -> Edit:
    return Edit(
        (*_RECORDS, PathSegment("node", key)), None if value is None else _document(key, value).to_text
    )


def _document(key: str, value: str) -> NodeDocument:
    points = (TerminationPoint(tp_id=value),) if value else ()
    return NodeDocument(node=(Node(node_id=key, termination_point=points),))
