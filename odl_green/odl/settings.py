"""The config's ``controller:`` section."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import unquote, urlsplit

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator, model_validator

from odl_green.errors import InputError

DialectName = Literal["rfc8040", "draft02"]

_BAD_URL = "write it like http://127.0.0.1:8181, and put a password with punctuation in 'password'"


class ControllerSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    url: Annotated[tuple[str, ...], Field(min_length=1)] = ("http://127.0.0.1:8181",)
    """The controller, or each member of a cluster. A login in a URL moves to the next two fields."""
    username: str = "admin"
    password: SecretStr = SecretStr("admin")
    password_file: Path | None = None
    ca_file: Path | None = None
    """Certificates to trust in place of the system's."""
    verify_tls: bool = True
    timeout_s: Annotated[float, Field(gt=0, le=3600)] = 10.0
    root: str | None = None
    """The RESTCONF root, such as ``/rests``. Discovered when left out."""
    dialect: DialectName | None = None

    @model_validator(mode="before")
    @classmethod
    def _take_login_from_urls(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not isinstance(data.get("url"), str | list | tuple):
            return data
        data = dict(data)
        urls = [data["url"]] if isinstance(data["url"], str) else data["url"]
        data["url"] = [_without_login(url, data) if isinstance(url, str) else url for url in urls]
        return data

    @field_validator("url")
    @classmethod
    def _check_urls(cls, urls: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(_checked(url) for url in urls))

    @field_validator("root")
    @classmethod
    def _check_root(cls, root: str | None) -> str | None:
        if root is None:
            return None
        if not root.isprintable() or any(mark in root for mark in "?#:@ "):
            raise ValueError("write a path, like /rests")
        return f"/{root.strip('/')}".rstrip("/")

    @model_validator(mode="after")
    def _check_pairs(self) -> Self:
        if self.password_file and "password" in self.model_fields_set:
            raise ValueError("give either password or password_file, not both")
        if self.ca_file and not self.verify_tls:
            raise ValueError("ca_file has no effect while verify_tls is false; remove one of them")
        return self

    def read_password(self) -> str:
        if self.password_file is None:
            return self.password.get_secret_value()
        place = f"controller.password_file: {self.password_file}"
        try:
            raw = self.password_file.read_bytes()
            text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        except OSError as error:
            raise InputError(f"{place}: {error.strerror}") from None
        except UnicodeError:
            raise InputError(f"{place}: it is not UTF-8 text") from None
        lines = [line for line in text.splitlines() if line.strip()]
        if len(lines) != 1 or "\0" in text:
            raise InputError(f"{place}: it must hold one line of text, the password")
        return lines[0]


def _without_login(url: str, settings: dict[str, Any]) -> str:
    """The URL without ``user:password@``, which goes into ``settings``."""
    scheme, slashes, rest = url.strip().partition("://")
    login, _, address = rest.rpartition("@")
    if login:
        username, colon, password = login.partition(":")
        found = {"username": username, "password": password} if colon else {"username": username}
        for key, value in found.items():
            given = settings.setdefault(key, unquote(value))
            if (given.get_secret_value() if isinstance(given, SecretStr) else given) != unquote(value):
                raise ValueError(f"a url holds a {key} that differs from another one given; keep one")
    return scheme + slashes + address


def _checked(url: str) -> str:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        (parts.hostname or "").encode("idna")
    except ValueError:
        usable = False
    if not usable or not url.isprintable() or any(mark in url for mark in "?# "):
        raise ValueError(_BAD_URL)
    return url.rstrip("/")
