"""Pydantic models of OpenDaylight's YANG payloads."""
