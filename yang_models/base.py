"""What all payloads share: names, integer widths and the JSON encoding."""

from typing import Annotated, Any

from pydantic import AliasChoices, BaseModel, ConfigDict, Field, PlainSerializer, SerializationInfo

UINT32_MAX = (1 << 32) - 1
UINT64_MAX = (1 << 64) - 1


def _encode_uint64(value: int, info: SerializationInfo) -> Any:
    return value if info.context and info.context.get("bare") else str(value)


Uint8 = Annotated[int, Field(ge=0, le=0xFF)]
Uint16 = Annotated[int, Field(ge=0, le=0xFFFF)]
Uint32 = Annotated[int, Field(ge=0, le=UINT32_MAX)]
Uint64 = Annotated[int, Field(ge=0, le=UINT64_MAX), PlainSerializer(_encode_uint64, when_used="json")]


def named(name: str, *others: str) -> Any:
    """Write a field as ``name``. Read it from that, with or without its prefix, or from ``others``."""
    spellings = dict.fromkeys((name, name.rpartition(":")[2], *others))
    return Field(validation_alias=AliasChoices(*spellings), serialization_alias=name)


class YangModel(BaseModel):
    """A container or a list entry. Underscores in field names stand for hyphens, except with ``named``."""

    model_config = ConfigDict(
        alias_generator=lambda name: name.replace("_", "-"),
        populate_by_name=True,
        coerce_numbers_to_str=True,
        frozen=True,
        defer_build=True,
    )

    def to_json(self, *, bare: bool = False) -> dict[str, Any]:
        """RFC 7951 quotes 64-bit numbers; ``bare`` leaves them as numbers, as draft-02 does."""
        return self.model_dump(mode="json", by_alias=True, exclude_defaults=True, context={"bare": bare})

    def to_text(self, bare: bool = False) -> bytes:
        """``to_json``, encoded."""
        return self.model_dump_json(by_alias=True, exclude_defaults=True, context={"bare": bare}).encode()


class OpenModel(YangModel):
    """Keeps the leaves that it does not model, for where skipping one would change what a flow means."""

    model_config = ConfigDict(extra="allow")
