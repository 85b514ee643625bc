"""The options that say how to read a file whose own headings do not settle it."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator


class ReadOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    columns: tuple[str, ...] = Field(
        (), description="The headings of a table's columns, such as src=From,rate=Peak,ignore=Site."
    )
    unit: str | None = Field(None, description="The unit of a table's traffic, such as kbps or MB/s.")
    capacity_unit: str | None = Field(None, description="The unit of capacities in a table or a graph file.")
    sheet: tuple[str, ...] = Field((), description="The sheet to read, in a workbook that has it.")
    nodes_by: Literal["auto", "id", "label"] = Field(
        "auto", description="What a name means that is one node's id and another's label."
    )

    @field_validator("columns", "sheet", mode="before")
    @classmethod
    def _one_text_or_more(cls, value: object) -> object:
        return (value,) if isinstance(value, str) else value


AS_HEADED = ReadOptions()
"""With none of the options given."""
