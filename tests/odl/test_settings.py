import pytest
from pydantic import ValidationError

from odl_green.errors import InputError
from odl_green.odl.settings import ControllerSettings


def test_one_url_or_a_list():
    assert ControllerSettings(url=" http://a:8181/ ").url == ("http://a:8181",)
    assert ControllerSettings(url=["http://a", "https://[::1]:8443", "http://a/"]).url == (
        "http://a",
        "https://[::1]:8443",
    )


@pytest.mark.parametrize(
    ("written", "password"), [("s3cret", "s3cret"), ("s3%40cret", "s3@cret"), ("s3@c/r#e:t", "s3@c/r#e:t")]
)
def test_a_login_in_the_url_moves_out_of_it(written, password):
    settings = ControllerSettings(url=f"http://ops:{written}@a:8181")
    assert (settings.url, settings.username, settings.read_password()) == (
        ("http://a:8181",),
        "ops",
        password,
    )
    assert "s3" not in repr(settings) + settings.model_dump_json()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"url": "ops:s3cret@a:8181"}, "write it like"),
        ({"url": "ftp://ops:s3cret@a"}, "write it like"),
        ({"url": "http://ops:s3cret@a:port"}, "write it like"),
        ({"url": "http://ops:s3cret"}, "write it like"),
        ({"url": "http://a?password=s3cret"}, "write it like"),
        ({"url": "http://[::1"}, "write it like"),
        ({"url": "http://a..b"}, "write it like"),
        ({"url": "http://a\x1b[2J"}, "write it like"),
        ({"url": []}, "at least 1"),
        ({"url": "http://ops:s3cret@a", "password": "other"}, "differs"),
        ({"password": "s3cret", "password_file": "f"}, "not both"),
        ({"ca_file": "f", "verify_tls": False}, "no effect"),
        ({"root": "http://a/rests"}, "write a path"),
        ({"timeout_s": 0}, "greater than 0"),
        ({"timeout_s": float("nan")}, "timeout_s"),
        ({"pasword": "s3cret"}, "pasword"),
    ],
)
def test_bad_settings_say_why_and_keep_the_password(settings, cause):
    with pytest.raises(ValidationError, match=cause) as error:
        ControllerSettings(**settings)
    assert "s3cret" not in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_password_file_is_read_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "password").write_bytes("pä ss\r\n\r\n".encode(encoding))
    assert ControllerSettings(password_file=tmp_path / "password").read_password() == "pä ss"


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "No such file"), (b"", "one line"), (b"a\nb", "one line"), (b"\xe4", "UTF-8")],
)
def test_a_bad_password_file_is_named(tmp_path, content, cause):
    path = tmp_path / "password"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=f"password_file: {path}: .*{cause}"):
        ControllerSettings(password_file=path).read_password()
