"""flow-capable-transaction: the barrier. Its input is just a ``NodeContext``, and it has no output."""

SEND_BARRIER = "flow-capable-transaction:send-barrier"
