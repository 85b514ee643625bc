import pytest
from pydantic import BaseModel, ConfigDict, Field

from odl_green.errors import InputError
from odl_green.formats.documents import load_document


class Login(BaseModel):
    model_config = ConfigDict(extra="forbid")
    url: str | list[str] = Field("", max_length=12)
    password: str = Field("", max_length=3)
    timeout_s: float = Field(1, gt=0)


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid")
    login: Login | None = None
    spares: dict[str, list[Login]] = {}
    interval_s: float


def refusal(write, text):
    with pytest.raises(InputError) as caught:
        load_document(write(text)).validate(Settings)
    return str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        '{\n\t"interval_s": 3,\n\t"login": {"timeout_s": 2}\n}',
        "interval_s: 3\nlogin:\n  timeout_s: 2",
        "{interval_s: 3, login: {timeout_s: 2}}",
        "spares: {a: [&x {timeout_s: 2}]}\nlogin: {<<: *x}\ninterval_s: 3",
    ],
)
def test_json_and_yaml_read_alike(write, text):
    settings = load_document(write(text)).validate(Settings)
    assert (settings.interval_s, settings.login.timeout_s) == (3, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "login:\n  timeout_s: 1\nintreval_s: 3",
            "line 3: intreval_s: unknown key; did you mean 'interval_s'?",
        ),
        (
            "interval_s: 3\nspares:\n  a:\n  - {}\n  - timeout: 1",
            "line 5: spares.a[1].timeout: unknown key; did you mean 'timeout_s'?",
        ),
        ("interval_s: 3\nlogin:\n  zzz: 1", "unknown key; the keys here are url, password, timeout_s"),
        (
            '{"interval_s": 3,\n"spares": {"a": [{},\n{"timeout_s": -1}]}}',
            "line 3: spares.a[1].timeout_s: should be greater than 0 (got -1)",
        ),
        ("interval_s: 3\nlogin:\n  url: [a, [b]]", "line 3: login.url: should be text"),
        ("", "interval_s: is missing"),
        ("- 1", "should be a mapping"),
        ("interval_s: 3\n\ninterval_s: 4", "line 3: the key 'interval_s' is given twice"),
        ('{"login": {"url": "a",\n"\\u0075rl": "b"}}', "line 2: the key 'url' is given twice"),
        ("login:\n\turl: a", "indent with spaces"),
        ("interval_s: !!python/object/apply:os.getcwd []", "line 1: YAML tags are not read"),
        ("interval_s: 3\n---\ninterval_s: 4", "line 2: is not valid YAML"),
    ],
)
def test_an_error_names_the_line_and_the_key(write, text, message):
    assert message in refusal(write, text)


@pytest.mark.parametrize(
    "login",
    [
        "\n  password: hunter2",
        "\n  password: [hunter2]",
        "\n  pasword: hunter2",
        "\n  password: *hunter2",
        "\n  password: !hunter2",
        '\n  password: "hunter2',
        "\n  password: a: hunter2",
        "\n  password:hunter2",
        " {password:hunter2}",
        "\n  url: http://admin:hunter2@host",
        " http://admin:hunter2@host",
    ],
)
def test_no_error_shows_a_password(write, login):
    assert "hunter2" not in refusal(write, f"interval_s: 3\nlogin:{login}\n")
