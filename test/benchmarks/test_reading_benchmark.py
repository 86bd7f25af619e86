import re
import sys

from benchmarks import reading


def test_both_forms_are_timed_in_both_formats(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["reading", "--rows", "10", "--repeats", "1"])
    reading.main()
    timed = re.findall(r"10 rows, (\w+) *\| +\d+\.\d\d \| +\d+\.\d\d", capsys.readouterr().out)
    assert timed == ["long", "wide"]
