"""ietf-yang-patch: many edits in one transaction, and the answer to them."""

from typing import Annotated, Any, Literal

from yang_models.base import YangModel, named
from yang_models.ietf_restconf import Error, Errors


class Edit(YangModel):
    """``target`` must be written before ``value``, or the controller cannot read numbers in the value."""

    edit_id: str
    operation: Literal["create", "merge", "replace", "delete", "remove"]
    target: str
    value: dict[str, Any] | None = None


class YangPatch(YangModel):
    patch_id: str
    edit: tuple[Edit, ...]


class PatchDocument(YangModel):
    yang_patch: Annotated[YangPatch, named("ietf-yang-patch:yang-patch")]


class EditResult(YangModel):
    edit_id: str
    errors: Errors | None = None


class EditStatus(YangModel):
    edit: tuple[EditResult, ...] = ()


class PatchStatus(YangModel):
    patch_id: str | None = None
    ok: tuple[None] | None = None
    errors: Errors | None = None
    edit_status: EditStatus | None = None

    @property
    def failures(self) -> list[Error]:
        edits = self.edit_status.edit if self.edit_status else ()
        found = (self.errors, *(edit.errors for edit in edits))
        return [error for errors in found if errors for error in errors.error]


class StatusDocument(YangModel):
    status: Annotated[PatchStatus, named("ietf-yang-patch:yang-patch-status")]
