"""The kinds of value that the config's sections share."""

import re
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator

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


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, hide_input_in_errors=True)
