"""Figures that several processes save are those that one would."""

import pytest

from stageboot.errors import StagebootError
from stageboot.reporting.figures.style import new_figure, save_figures


def figures(folder):
    made = {folder / name: new_figure(1, 1) for name in "abc"}
    for height, figure in enumerate(made.values()):
        figure.subplots().plot([0, height])
    return made


def test_the_files_do_not_depend_on_the_processes(tmp_path, monkeypatch):
    found = []
    for count in "12":
        monkeypatch.setenv("STAGEBOOT_PROCESSES", count)
        save_figures(figures(tmp_path / count))
        found.append({file.name: file.read_bytes() for file in (tmp_path / count).iterdir()})
    assert len(found[0]) == 6
    assert found[0] == found[1]


def test_a_failure_in_a_helper_is_raised(tmp_path, monkeypatch):
    monkeypatch.setenv("STAGEBOOT_PROCESSES", "2")
    (tmp_path / "b.png").mkdir()
    with pytest.raises(StagebootError, match=r"cannot write .*b\.png"):
        save_figures(figures(tmp_path))
