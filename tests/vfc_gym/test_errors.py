import shlex
import tomllib

import pytest

from vfc_gym import errors

EXTRAS = tomllib.loads(errors._PROJECT_FILE.read_text("utf-8"))["project"]["optional-dependencies"]


@pytest.mark.parametrize("extra", ["train", "offline"])
def test_without_a_clone_the_hint_names_the_packages_of_the_extra(extra, monkeypatch, tmp_path):
    monkeypatch.setattr(errors, "_PROJECT_FILE", tmp_path / "pyproject.toml")
    with pytest.raises(errors.MissingExtraError) as raised:
        errors.require_extra(extra, "This", "not_installed")
    words = shlex.split(str(raised.value).partition("pip install")[2].partition(" to get")[0])
    assert [word.split(">")[0].split("<")[0] for word in words] == [
        requirement.split(">")[0] for requirement in EXTRAS[extra]
    ]
