from pathlib import Path
from xml.etree import ElementTree

import pytest

from harness.cli import check
from harness.cli.main import main
from tests.checks.mistakes import edited_stan

ABSENT = """
from backends.stan import StanliBackend

class Absent(StanliBackend):
    def why_unavailable(self):
        return "install <it> \\x1b[1mfirst"
"""


@pytest.fixture
def configs(tmp_path, monkeypatch):
    (tmp_path / "backend").mkdir()
    (tmp_path / "backend" / "absent.yaml").write_text("_target_: absent_backend.Absent\n")
    (tmp_path / "absent_backend.py").write_text(ABSENT)
    monkeypatch.syspath_prepend(tmp_path)
    return str(tmp_path)


def test_failures_and_errors_are_told_apart_in_80_columns_and_in_junit(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.setenv("COLUMNS", "80")
    folder, report = tmp_path / "mes programmes é", tmp_path / "new" / "check.xml"
    edited_stan(folder, ("0, intercept_sd", "0, 1.01 * intercept_sd"), programs=["binary"])
    (folder / "ordinal.stan").write_text("model { oops }")
    programs = f"backend.programs={folder}"
    assert main(["check", "backend=stanli", programs, "--junit", str(report)]) == 1

    out = capsys.readouterr().out
    lines = [line.split() for line in out.splitlines()]
    assert ["density", "prior", "failed", "failed", "error", "error"] in lines
    assert ["density", "integer", "weights", "passed", "passed", "skipped", "skipped"] in lines
    assert "failed: binary-normal, density level, prior: the log density is off by" in out
    assert max(map(len, out.splitlines())) <= 80
    root = ElementTree.parse(report).getroot()
    assert [root.get(name) for name in ("tests", "failures", "errors")] == ["50", "14", "2"]
    error = root.find(".//testcase[@classname='stanli.ordinal-normal']/error")
    assert "failed to compile" in error.get("message")


def test_a_named_backend_that_is_unavailable_fails(configs, tmp_path, capsys):
    report = tmp_path / "check.xml"
    assert main(["check", "backend=absent", "--config-dir", configs, "--junit", str(report)]) == 1
    assert "absent: unavailable: install <it>" in capsys.readouterr().out
    assert ElementTree.parse(report).getroot().get("errors") == "1"


@pytest.mark.parametrize(("names", "status"), [("absent,stanli", 0), ("absent", 1)])
def test_with_no_names_an_unavailable_backend_is_skipped_unless_all_are(
    configs, capsys, monkeypatch, names, status
):
    found = check.chosen_backends([f"backend={names}"], Path(configs))
    monkeypatch.setattr(check, "subjects_of", lambda _: dict([*check.MODELS.items()][:1]))
    monkeypatch.setattr(check, "chosen_backends", lambda *_: found)
    assert main(["check", "--config-dir", configs]) == status
    out = capsys.readouterr().out
    assert (
        ("absent: unavailable, so skipped" in out) == ("stanli: 12 passed" in out) == (not status)
    )


def test_bad_arguments_are_refused_before_any_check(tmp_path, capsys):
    assert main(["check", "backend=nope"]) == 2
    assert main(["check", "model=nope"]) == main(["check", "seed=1,2"]) == 2
    assert main(["check", "weighting=none"]) == 2
    assert main(["check", "--junit", str(tmp_path)]) == 2
    assert "is a folder" in capsys.readouterr().err
