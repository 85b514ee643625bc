"""A restart of the controller."""

from odl_green.forwarding.steps import Write
from odl_green.model.fabric import Port
from odl_green.odl.errors import ControllerError, UnreachableError
from tests.contract.rigs import S1, SWITCHES


def test_records_rules_and_shut_ports_outlast_a_restart(rig, controller):
    rule, port = rig.new_rule(), Port(S1, 3)
    address = controller.read_port(port).hardware_address
    rig.apply(Write(S1, rule))
    controller.put_records({"asleep": str(port)})
    controller.set_port(port, address, down=True)
    failures = []

    def is_back():
        try:
            seen = controller.observe()
        except ControllerError as error:
            failures.append(type(error))
            return False
        return seen.switches.keys() == set(SWITCHES) and seen.port(port)

    rig.restart()
    assert rig.until(is_back, 120).admin_down
    assert UnreachableError in failures
    assert controller.records() == {"asleep": str(port)}
    assert controller.configured()[S1].rules[rule.key] == controller.installed()[S1].rules[rule.key] == rule
    rig.apply(Write(S1, rule, remove=True))
    controller.set_port(port, address, down=False)
    controller.delete_records(["asleep"])
    assert (rig.output_of_rule(S1, rule), rig.is_shut(port)) == (None, False)
