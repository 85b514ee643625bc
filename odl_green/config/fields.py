"""The kinds of value that the config's sections share."""

import re
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator, ValidationError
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


PortName = Annotated[Port, PlainValidator(_port), PlainSerializer(str)]
Mbps = Annotated[float, Field(gt=0)]


def mistake_at(message: str, *loc: str | int) -> ValidationError:
    """For a validator that sees a whole list or section, so that the error names the line within it."""
    detail = InitErrorDetails(type="value_error", loc=loc, input=None, ctx={"error": ValueError(message)})
    return ValidationError.from_exception_data("config", [detail])


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, hide_input_in_errors=True)
