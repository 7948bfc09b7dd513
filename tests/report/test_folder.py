"""A results folder holds one whole result, and never costs the user a file."""

import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from known import ROOT, known_design

from evbnet.experiments.execution.folder import MANIFEST, claim, publishing
from evbnet.network import InputError, read_design
from evbnet.network.io.design_files import design_to_dict
from evbnet.optimizer import evaluate
from evbnet.report import save, saving


@pytest.fixture(scope="module")
def first():
    return evaluate(*known_design("tiny", 0))


@pytest.fixture(scope="module")
def second():
    return evaluate(*known_design("tiny", 900_000))


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def publish(folder, files):
    with publishing(claim(folder)) as draft:
        for name, text in files.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_text(text)


def test_a_new_result_takes_the_place_of_the_old(tmp_path, first, second):
    save(first, tmp_path / "reused", workbook=True, report=False)
    save(second, tmp_path / "reused", report=False)
    save(second, tmp_path / "fresh", report=False)
    assert contents(tmp_path / "reused") == contents(tmp_path / "fresh")
    assert read_design(tmp_path / "reused" / "design.json", second.case) == second.design


def test_stale_files_go_with_the_folders_they_leave_empty(tmp_path):
    publish(tmp_path, {"designs/case/a.json": "1", "figures/a.png": "2"})
    (tmp_path / "figures" / "mine.png").write_text("mine")
    publish(tmp_path, {"result.json": "3"})
    assert not (tmp_path / "designs").exists()
    assert os.listdir(tmp_path / "figures") == ["mine.png"]


def test_a_folder_of_other_files_is_refused_untouched(tmp_path, first):
    (tmp_path / "costs.csv").write_text("my own costs")
    with pytest.raises(InputError, match=r"did not write \(costs.csv\).*--overwrite"):
        save(first, tmp_path, report=False)
    assert contents(tmp_path) == {"costs.csv": b"my own costs"}


def test_overwrite_renames_what_is_in_the_way_and_says_so(tmp_path, first, caplog):
    mine = {"costs.csv": "new", "costs.yours.csv": "old", "notes.txt": "notes"}
    for name, text in mine.items():
        (tmp_path / name).write_text(text)
    save(first, tmp_path, overwrite=True, report=False)
    kept = [(tmp_path / name).read_text() for name in ("costs.yours-2.csv", "costs.yours.csv", "notes.txt")]
    assert kept == ["new", "old", "notes"]
    assert (tmp_path / "costs.csv").read_text().startswith("item,")
    assert "costs.yours-2.csv" in caplog.text


def test_an_edited_result_is_the_users(tmp_path, first, second):
    save(first, tmp_path, report=False)
    (tmp_path / "lanes.csv").write_text("annotated")
    with pytest.raises(InputError, match=r"edited since \(lanes.csv\)"):
        save(second, tmp_path, report=False)
    assert (tmp_path / "lanes.csv").read_text() == "annotated"


def test_an_edited_design_survives_a_later_result(tmp_path, first, second):
    save(first, tmp_path, report=False)
    (tmp_path / "design.json").write_text('{"format": 1, "facilities": [], "lanes": []}')
    save(second, tmp_path, report=False)
    assert json.loads((tmp_path / "design.yours.json").read_text())["facilities"] == []


def test_a_design_tested_where_it_lies_stays_as_the_user_wrote_it(tmp_path, first, second):
    save(first, tmp_path, report=False)
    edited = json.dumps(design_to_dict(second.design), indent=4)
    (tmp_path / "design.json").write_text(edited)
    save(second, tmp_path, report=False)
    assert {path.name: path.read_text() for path in tmp_path.glob("design*")} == {"design.json": edited}


def test_an_input_left_by_an_earlier_result_is_kept(tmp_path, first):
    publish(tmp_path, {"designs/used.json": "input", "designs/unused.json": "stale"})
    save(first, tmp_path, options={"designs": [tmp_path / "designs" / "used.json"]}, report=False)
    assert os.listdir(tmp_path / "designs") == ["used.json"]


def test_a_case_is_never_written_over(tmp_path, first):
    for name in ("Zones.csv", "facilities.csv", "settings.csv"):
        (tmp_path / name).write_text("a case")
    with pytest.raises(InputError, match="holds a case"):
        save(first, tmp_path, overwrite=True, report=False)
    assert set(contents(tmp_path).values()) == {b"a case"}


@pytest.mark.parametrize(("below", "message"), [("", "is a file"), ("results", "Cannot write results to")])
def test_a_file_is_no_folder(tmp_path, first, below, message):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match=message):
        save(first, tmp_path / "file" / below, overwrite=True, report=False)
    assert (tmp_path / "file").read_text() == "mine"


def test_a_link_is_not_written_through(tmp_path, first):
    (tmp_path / "mine.csv").write_text("mine")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "costs.csv").symlink_to(tmp_path / "mine.csv")
    save(first, tmp_path / "out", overwrite=True, report=False)
    assert (tmp_path / "mine.csv").read_text() == "mine"


def test_a_manifest_cannot_name_files_outside_its_folder(tmp_path):
    out = tmp_path / "out"
    publish(out, {"a.csv": "same"})
    (tmp_path / "outside.csv").write_text("same")
    hashes = json.loads((out / MANIFEST).read_text())["files"]["a.csv"]
    names = {"../outside.csv": hashes, str(tmp_path / "outside.csv"): hashes}
    (out / MANIFEST).write_text(json.dumps({"format": 1, "files": names}))
    publish(out, {"b.csv": "new"})
    assert (tmp_path / "outside.csv").exists()


@pytest.mark.parametrize(("manifest", "message"), [('{"format": 2}', "newer evbnet"), ("{", "did not write")])
def test_a_newer_or_damaged_manifest_is_refused(tmp_path, manifest, message):
    publish(tmp_path, {"a.csv": "1"})
    (tmp_path / MANIFEST).write_text(manifest)
    with pytest.raises(InputError, match=message):
        claim(tmp_path)


def test_a_full_disk_leaves_the_earlier_result_whole(tmp_path, first, second, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    save(first, tmp_path, report=False)
    before = contents(tmp_path)
    monkeypatch.setattr(saving, "write_workbook", full_disk)
    with pytest.raises(InputError, match="No space left"):
        save(second, tmp_path, workbook=True, report=False)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("moves", range(1, 6))
def test_a_kill_at_any_move_leaves_no_mixed_result_and_the_next_save_mends_it(tmp_path, moves):
    names = ["a.csv", "figures/b.png", "result.json"]
    publish(tmp_path, dict.fromkeys(names, "old"))
    script = f"""
        import os, pathlib
        from evbnet.experiments.execution.folder import publishing
        replace, done = os.replace, []
        def dying(source, target):
            done.append(target)
            os._exit(9) if len(done) == {moves} else replace(source, target)
        with publishing(pathlib.Path({str(tmp_path)!r})) as draft:
            (draft / "figures").mkdir()
            for name in {names}:
                (draft / name).write_text("new")
            os.replace = dying
    """
    assert subprocess.run([sys.executable, "-c", textwrap.dedent(script)], cwd=ROOT / "tests").returncode == 9
    left = {(tmp_path / name).read_text() for name in names if (tmp_path / name).exists()}
    assert left <= {"old", "new"}
    assert len(left) == 1 or not (tmp_path / "result.json").exists()

    publish(tmp_path, dict.fromkeys(names, "newest"))
    files = contents(tmp_path)
    assert {name: text for name, text in files.items() if not name.startswith(".")} == dict.fromkeys(names, b"newest")
    assert not [name for name in files if "draft" in name]


@pytest.mark.parametrize("held", ["lanes.csv", "result.json", "results.xlsx"])
def test_a_file_that_cannot_be_replaced_costs_neither_result(tmp_path, first, second, monkeypatch, held):
    """As on Windows, while a spreadsheet has the file open."""

    def refusing(act):
        def guarded(*paths, **options):
            if (out / held) in map(Path, paths):
                raise PermissionError(13, "Permission denied", str(out / held))
            return act(*paths, **options)

        return guarded

    out = save(first, tmp_path / "out", workbook=True, report=False)
    (out / "design.json").write_text("edited")
    before, fresh = contents(out), contents(save(second, tmp_path / "fresh", report=False))
    with monkeypatch.context() as patch:
        for name in ("replace", "unlink", "rename"):
            patch.setattr(os, name, refusing(getattr(os, name)))
        with pytest.raises(InputError, match=rf"{held}.*the new one is in .*out.new-result\."):
            save(second, out, report=False)
    assert {name: text for name, text in contents(out).items() if not name.startswith("new-result/")} == before
    assert contents(out / "new-result").items() >= {(name, text) for name, text in fresh.items() if "lock" not in name}
    assert read_design(save(second, out, report=False) / "design.json", second.case) == second.design


@pytest.mark.parametrize("moves", range(1, 10))
def test_ctrl_c_after_any_move_leaves_the_earlier_result_as_it_was(tmp_path, monkeypatch, moves):
    def interrupted(source, target):
        replace(source, target)
        done.append(target)
        if len(done) == moves:
            raise KeyboardInterrupt

    publish(tmp_path, dict.fromkeys(["a.csv", "figures/stale.png", "result.json"], "old"))
    (tmp_path / "designs").write_text("mine")
    before = contents(tmp_path)
    replace = os.replace
    done = []
    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt), publishing(tmp_path) as draft:  # noqa: PT012
        (draft / "designs").mkdir()
        for name in ("a.csv", "designs/b.json", "result.json"):
            (draft / name).write_text("new")
    assert contents(tmp_path) == before


def test_results_are_drafted_in_a_folder_with_the_usual_permissions(tmp_path):
    """On Windows a file inherits the permissions of the folder in which it is made, and keeps them when it is moved."""
    (tmp_path / "usual").mkdir()
    with publishing(tmp_path) as draft:
        assert draft.stat().st_mode == draft.parent.stat().st_mode == (tmp_path / "usual").stat().st_mode
