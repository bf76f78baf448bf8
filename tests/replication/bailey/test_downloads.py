import io
from zipfile import ZIP_DEFLATED, ZipFile

import pytest

from dynsel import PanelError
from dynsel.replication.bailey.downloads import FILES, find_sources, opened
from dynsel.replication.study.plan import choose_study


def zipped(members):
    buffer = io.BytesIO()
    with ZipFile(buffer, "w", ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def study(folder, *roles, name="auto", history=(1937, 1964)):
    for role in roles:
        (folder / FILES[role]).touch()
    return choose_study({"study": name, "raw_dir": str(folder), "history": history})


def test_finds_files_loose_zipped_and_zipped_twice(tmp_path):
    (tmp_path / "a/b").mkdir(parents=True)
    (tmp_path / "a/b/TABLE1DATA.DTA").write_bytes(b"census")
    (tmp_path / "a/113821.zip").write_bytes(
        zipped({"inner.zip": zipped({"data\\vs_fo_final.dta": b"fertility"})})
    )
    (tmp_path / "ICPSR.ZIP").write_bytes(
        zipped({"DS0001/36603-0001-Data.dta": b"natality", "__MACOSX/._other.zip": b"junk"})
    )
    sources = find_sources(tmp_path)
    for role in FILES:
        with opened(sources[role]) as path:
            assert path.read_bytes() == role.encode()


def test_two_copies_must_be_identical(tmp_path):
    (tmp_path / "download.zip").write_bytes(zipped({"vs_fo_final.dta": b"one"}))
    loose = tmp_path / "vs_fo_final.dta"
    loose.write_bytes(b"one")
    assert find_sources(tmp_path)["fertility"].path == loose
    loose.write_bytes(b"two")
    with pytest.raises(PanelError, match=r"copies differ: .*download\.zip"):
        find_sources(tmp_path)


def test_a_truncated_zip_does_not_pass_for_no_download(tmp_path):
    (tmp_path / "download.zip").write_bytes(zipped({"vs_fo_final.dta": b"x" * 999})[:60])
    with pytest.raises(PanelError, match=r"download\.zip: .*Download it again"):
        study(tmp_path)


def test_a_corrupt_member_is_named(tmp_path):
    content = bytearray(zipped({"vs_fo_final.dta": bytes(range(256)) * 9}))
    content[100] ^= 0xFF
    (tmp_path / "download.zip").write_bytes(content)
    source = find_sources(tmp_path)["fertility"]
    with pytest.raises(PanelError, match=r"zip > vs_fo_final\.dta: The zip"), opened(source):
        pass


def test_no_files_mean_the_standin_unless_bailey_is_demanded(tmp_path):
    chosen = study(tmp_path)
    assert chosen.name == "standin"
    assert all(word in chosen.notice for word in ("E113821V1", "ICPSR36603", "SYNTHETIC"))
    with pytest.raises(PanelError, match="lacks source files"):
        study(tmp_path, name="bailey")


def test_all_files_mean_bailey_unless_the_standin_is_demanded(tmp_path):
    assert study(tmp_path, *FILES).name == "bailey"
    assert study(tmp_path, name="standin").name == "standin"


@pytest.mark.parametrize("missing", FILES)
def test_the_one_missing_file_is_named(tmp_path, missing):
    with pytest.raises(PanelError) as caught:
        study(tmp_path, *FILES.keys() - {missing})
    assert [role for role, name in FILES.items() if name in str(caught.value)] == [missing]


def test_baileys_package_alone_allows_the_short_history(tmp_path):
    with pytest.raises(PanelError, match=r"history: \[1959, 1964\]"):
        study(tmp_path, "fertility", "census")
    assert study(tmp_path, history=[1959, 1964]).sources.keys() == {"fertility", "census"}


@pytest.mark.parametrize(
    "name",
    ["{} (1)", "{}(2)", "{}-1", "{} 2", "{} copy", "{} copy 2", "{} - Copy (2)", "Copy of {}"],
)
def test_a_file_named_as_a_copy_is_used_and_named(tmp_path, name):
    copy = tmp_path / f"{name.format('vs_fo_final')}.dta"
    copy.touch()
    chosen = study(tmp_path, "census", "natality")
    assert chosen.sources["fertility"].path == copy
    assert copy.name in chosen.notice


def test_copies_that_differ_are_refused_unless_one_has_the_very_name(tmp_path):
    (tmp_path / "vs_fo_final (1).dta").write_bytes(b"one")
    (tmp_path / "vs_fo_final (2).dta").write_bytes(b"two")
    with pytest.raises(PanelError, match="copies differ"):
        study(tmp_path, "census", "natality")
    chosen = study(tmp_path, "fertility")
    assert chosen.sources["fertility"].path.name == "vs_fo_final.dta"
    assert all(f"vs_fo_final ({k}).dta" in chosen.notice for k in (1, 2))


def test_the_tsv_serves_unless_the_stata_file_is_there(tmp_path):
    (tmp_path / "ICPSR.zip").write_bytes(zipped({"DS0001/36603-0001-Data.tsv": b"text"}))
    with opened(study(tmp_path, "fertility", "census").sources["natality"]) as path:
        assert (path.suffix, path.read_bytes()) == (".tsv", b"text")
    assert study(tmp_path, "natality").sources["natality"].path.suffix == ".dta"


def test_files_that_are_not_recognised_are_listed(tmp_path):
    (tmp_path / "ICPSR.zip").write_bytes(zipped({"DS0001/36603-0001-Data.rda": b""}))
    for name in ("vs_fo_final_edited.dta", "fertility.dta", ".gitkeep"):
        (tmp_path / name).touch()
    notice = study(tmp_path).notice
    with pytest.raises(PanelError) as caught:
        study(tmp_path, "census")
    for text in (notice, str(caught.value)):
        assert all(name in text for name in ("Data.rda", "_edited.dta", "fertility.dta"))
        assert ".gitkeep" not in text


def test_a_misspelt_source_variable_is_refused_before_any_file_is_read(tmp_path):
    for name in FILES.values():
        (tmp_path / name).touch()
    config = {"study": "auto", "raw_dir": str(tmp_path), "history": None}
    assert choose_study(config | {"source_columns": {"POPF": "WOMEN"}}).name == "bailey"
    with pytest.raises(PanelError, match=r"source_columns.*'POPFF'"):
        choose_study(config | {"source_columns": {"POPFF": "WOMEN"}})
