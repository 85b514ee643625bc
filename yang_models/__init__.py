"""Pydantic models of OpenDaylight's YANG payloads, one module for each YANG module.

Reading is tolerant: unknown leaves are skipped, absent lists are empty, a module prefix may be left off,
and a 64-bit number may be quoted or bare. Writing is exact: ``to_json`` gives just the leaves that are set,
under their YANG names.
"""
