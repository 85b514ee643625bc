"""The habits of RESTCONF and of the forwarding rules manager that the client is built round."""

import pytest

from odl_green.forwarding.steps import Write
from odl_green.odl.dialects import NODES, PathSegment, node_path, patch_target
from odl_green.odl.errors import LoginError, WrongRootError
from odl_green.odl.translate import flow_id, rule_to_yang
from tests.contract.rigs import S1, S3
from yang_models import ietf_yang_patch as patch
from yang_models.flow_capable_transaction import SEND_BARRIER
from yang_models.flow_node_inventory import FlowDocument
from yang_models.ietf_restconf import ErrorsDocument
from yang_models.opendaylight_inventory import node_ref


def path_of(switch, rule):
    return (
        *node_path(switch),
        PathSegment("flow-node-inventory:table", 0),
        PathSegment("flow", flow_id(rule.key)),
    )


def body_of(rig, rule):
    return FlowDocument(flow=(rule_to_yang(rule),)).to_json(bare=rig.dialect.is_draft)


def failure(answer):
    return answer.status_code, ErrorsDocument.model_validate_json(answer.content).errors.error[0].error_tag


def test_the_root_is_found_from_the_bare_address_or_taken_from_the_url(rig):
    assert rig.dialect.root == rig.url + ("/restconf" if rig.dialect.is_draft else "/rests")
    with rig.connect(url=rig.dialect.root) as client:
        assert client.dialect() == rig.dialect


def test_a_wrong_password_and_a_wrong_root_are_told_apart(rig):
    with rig.connect(password="wrong") as client, pytest.raises(LoginError):
        client.observe()
    with rig.connect(root="/elsewhere") as client, pytest.raises(WrongRootError):
        client.observe()


def test_missing_data_is_a_conflict_except_on_older_releases(rig):
    expected = (404 if rig.dialect.is_draft else rig.release.missing_status, "data-missing")
    path = path_of(S1, rig.new_rule())
    assert failure(rig.http.get(rig.dialect.read_url(path, "config"))) == expected
    assert failure(rig.http.delete(rig.dialect.write_url(path))) == expected


def test_a_cookie_is_quoted_except_on_draft02(rig):
    rule = rig.new_rule()
    rig.apply(Write(S1, rule))
    (flows,) = rig.http.get(rig.dialect.read_url(path_of(S1, rule), "config")).json().values()
    assert flows[0]["cookie"] == (rule.key.cookie if rig.dialect.is_draft else str(rule.key.cookie))


def test_fields_empties_a_branch_that_is_shorter_than_another(rig):
    if rig.dialect.is_draft or not rig.release.sibling_fields:
        pytest.skip("it cannot trim sibling branches")
    url = rig.dialect.read_url(
        NODES, "operational", fields="node(id;node-connector;flow-node-inventory:table(id;flow(cookie)))"
    )
    node = rig.http.get(url).json()["opendaylight-inventory:nodes"]["node"][0]
    assert not any("flow-node-inventory:name" in port for port in node["node-connector"])


def test_a_misspelt_leaf_is_refused(rig):
    rule = rig.new_rule()
    body = body_of(rig, rule)
    body["flow-node-inventory:flow"][0]["prio"] = 1
    assert rig.http.put(rig.dialect.write_url(path_of(S1, rule)), json=body).status_code == 400


def test_writing_a_flow_again_unchanged_sends_it_again(rig, controller):
    rule = rig.new_rule()
    rig.apply(Write(S3, rule))
    rig.wipe(S3)
    controller.store([Write(S3, rule)])
    assert rig.until(lambda: rig.output_of_rule(S3, rule), 5) == 2


def test_an_rpc_to_an_absent_switch_fails(rig):
    body = {rig.dialect.input_key(SEND_BARRIER): {"node": node_ref("openflow:99")}}
    assert failure(rig.http.post(rig.dialect.rpc_url(SEND_BARRIER), json=body)) == (500, "operation-failed")


def test_one_failed_edit_cancels_a_whole_patch(rig, controller):
    if not rig.patches:
        pytest.skip("it takes no patches")
    good, absent = rig.new_rule(), rig.new_rule()
    edits = (
        patch.Edit(
            edit_id="1", operation="replace", target=patch_target(path_of(S1, good)), value=body_of(rig, good)
        ),
        patch.Edit(edit_id="2", operation="delete", target=patch_target(path_of(S1, absent))),
    )
    answer = rig.http.patch(
        rig.dialect.write_url(NODES),
        json=patch.PatchDocument(yang_patch=patch.YangPatch(patch_id="p", edit=edits)).to_json(),
        headers={"Content-Type": "application/yang-patch+json"},
    )
    assert answer.status_code == 409
    assert (
        patch.StatusDocument.model_validate_json(answer.content).status.failures[0].error_tag
        == "data-missing"
    )
    assert good.key not in controller.configured()[S1].rules
