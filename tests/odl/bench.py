"""The client before the embedded controller, on a clock that moves only when it is slept on."""

from odl_green.forwarding.steps import Step, Write
from odl_green.model.clock import ManualClock
from odl_green.sim.habits import Habits
from odl_green.sim.simulator import Simulator
from tests.contract.rigs import S1, TRIANGLE
from tests.odl.fakes import connect


class Bench:
    """``answers`` stands in for the embedded controller wherever its key is in a request's URL or body."""

    def __init__(self, network=TRIANGLE, **habits):
        self.clock, self.answers, self.octets = ManualClock(), {}, 0
        self.sim = Simulator(network, clock=self.clock, habits=Habits(**habits), audit=False)
        self._transport = self.sim.transport()
        self.controller = self.connect()

    def connect(self):
        return connect(self._handle, self.clock, url=self.sim.urls)

    def _handle(self, request):
        text = f"{request.url} {request.read().decode()}"
        stand_ins = (answer for key, answer in self.answers.items() if key in text)
        answer = next(stand_ins, self._transport.handle_request)(request)
        self.octets += len(answer.read())
        return answer

    def apply(self, *entries, switch=S1, timeout_s=10):
        return self.controller.apply(
            Step("test", tuple(Write(switch, entry) for entry in entries)), timeout_s
        )

    def holds(self, switch=S1):
        tables = self.sim.tables()[switch]
        return {*tables.rules.values(), *tables.groups.values()}
