import os
from pathlib import Path

import pytest

from dynsel import PanelError
from dynsel.runtime.atomic import together


def write(folder, names, text, **options):
    with together(folder, **options) as scratch:
        for name in names:
            (scratch / name).write_text(text)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.mark.parametrize("locked", "abc")
@pytest.mark.parametrize("end", ["source", "target"])
def test_a_file_that_cannot_be_replaced_leaves_the_earlier_run_whole(
    tmp_path, monkeypatch, locked, end
):
    def replace(source, target):
        if {"source": source, "target": target}[end] == tmp_path / locked:
            raise PermissionError(13, "in use")
        return source.rename(target)

    write(tmp_path, "abc", "old")
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(PanelError, match=f"{locked}: This file cannot be replaced"):
        write(tmp_path, "0abc", "new")
    assert contents(tmp_path) == dict.fromkeys("abc", "old")


def test_results_are_written_in_a_folder_as_open_as_any_other(tmp_path):
    (tmp_path / "usual").mkdir()
    with together(tmp_path) as scratch:
        assert scratch.parent.stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_scratch_folder_that_cannot_be_removed_does_not_fail_the_run(tmp_path, monkeypatch):
    def busy(*_, **__):
        raise OSError(16, "busy")

    write(tmp_path, "a", "old")
    with monkeypatch.context() as patch:
        patch.setattr(os, "unlink", busy)
        write(tmp_path, "a", "new")
    assert (tmp_path / "a").read_text() == "new"


def test_an_earlier_runs_optional_files_go_and_others_stay(tmp_path):
    write(tmp_path, "abc", "old")
    write(tmp_path, "a", "new", stale="bd")
    assert contents(tmp_path) == {"a": "new", "c": "old"}
