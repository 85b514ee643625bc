"""The kinds of value that the config's sections share."""

import re
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
)
from pydantic_core import InitErrorDetails

from odl_green.model.fabric import Port

SWITCH = r"openflow:\d+"
LEGACY = "legacy:"
"""Starts the name of a router that the controller cannot see."""


def _port(value: object) -> Port:
    text = str(value).strip()
    if not re.fullmatch(rf"({SWITCH}|{LEGACY}[\w.-]+):\d{{1,10}}", text, re.ASCII):
        like = "legacy:bonn:2" if text.startswith(LEGACY) else "openflow:1:2"
        raise ValueError(f"should be a port, like {like}")
    return Port.parse(text)


def _mac(value: object) -> str:
    """Takes colons, hyphens or Cisco's dots."""
    text = value.strip().lower() if isinstance(value, str) else ""
    if not re.fullmatch(r"[0-9a-f]{2}([:-][0-9a-f]{2}){5}|[0-9a-f]{4}(\.[0-9a-f]{4}){2}", text):
        raise ValueError('should be a MAC address in quotes, like "02:00:00:00:00:01"')
    octets = bytes.fromhex(re.sub("[:.-]", "", text))
    if octets[0] & 1 or not any(octets):
        raise ValueError("should be the MAC address of one interface, not of a group or of none")
    return octets.hex(":")


def _not_a_shell_string(command: object) -> object:
    if isinstance(command, str):
        raise ValueError("should be a list of arguments; it is never given to a shell")
    return command


def check_switch(name: str) -> str:
    if not re.fullmatch(SWITCH, name, re.ASCII):
        raise ValueError("should be a switch, like openflow:1")
    return name


SwitchName = Annotated[str, AfterValidator(check_switch)]
PortName = Annotated[Port, PlainValidator(_port), PlainSerializer(str)]
Mbps = Annotated[float, Field(gt=0)]
Mac = Annotated[str, BeforeValidator(_mac)]
Command = Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_not_a_shell_string)]


def mistake_at(message: str, *loc: str | int) -> ValidationError:
    """For a validator that sees a whole list or section, so that the error names the line within it."""
    detail = InitErrorDetails(type="value_error", loc=loc, input=None, ctx={"error": ValueError(message)})
    return ValidationError.from_exception_data("config", [detail])


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, hide_input_in_errors=True)
