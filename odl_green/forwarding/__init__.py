"""From a plan to segments, rules and safely ordered steps, and the packet walker that checks them."""
