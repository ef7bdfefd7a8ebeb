import shlex
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vfc_agents.escaping import command_line


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"runs\ppo", r"runs\ppo"),
        ("cpu_hz=1e9", "cpu_hz=1e9"),
        ("task_bits=[1e5,3e5]", '"task_bits=[1e5,3e5]"'),
        ("R&D", '"R&D"'),
        ("Ann's runs\\", '"Ann\'s runs\\\\"'),
        ('weather="rain"', '"weather=""rain"""'),
        ("", '""'),
    ],
)
def test_a_command_for_windows(monkeypatch, word, typed):
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(["--set", word]) == f"--set {typed}"


@pytest.mark.skipif(sys.platform == "win32", reason="It reads as a POSIX shell does.")
@given(st.lists(st.text("a '\"\\$[*", max_size=4), max_size=3))
def test_a_shell_reads_the_words_back(words):
    assert shlex.split(command_line(words)) == words
