"""Files that R itself wrote, by the scripts in r_files/."""

import gzip
import lzma
import struct
import tracemalloc
from pathlib import Path

import pandas as pd
import pytest

from dynsel import PanelError, PanelWarning
from dynsel.panel.reading.r_data import read_r

FILES = Path(__file__).parent / "r_files"
FORMS = ["kinds.rds", "kinds_ascii.rds", "kinds_version_2.rds", "kinds_native.rds"]
DAYS = ["2001-01-01", "2001-07-01", None, "1890-01-01"]


def stamps(texts, zone=None):
    return [text and pd.Timestamp(text, tz=zone) for text in texts]


COLUMNS = {
    "t": [2001, 2002, 2003, 2004],
    "date": stamps(DAYS),
    "local": stamps(["2000-12-31 23:00", "2001-06-30 22:00", None, "1889-12-31 23:06:32"], "UTC"),
    "zoned": stamps(DAYS, "Asia/Tokyo"),
    "no_such_zone": stamps(DAYS, "UTC"),
    "fields": stamps(DAYS),
    "deferred": ["7", None, "2.5", "7"],
    "deferred_whole": ["7", None, "2", "7"],
    "factor": ["1990", None, "1980", "1990"],
    "flag": [1, None, 0, 1],
    "sorted": [1, 2, 3, 4],
    "scaled": [-1, -1, 1, 1],
    "long": [2**53 + 1, -1, None, 3],
    "codes": [1.5, None, None, 2.5],
    "words": ["a", None, "b", "a"],
    "tagged": [1, None, 2, 1],
    "marked": ["São José", "Łódź", None, "a \\? b"],
}


def column(file, name, sheet=None, encoding=None):
    values = read_r(FILES / file, [name], sheet, encoding)[name]
    return [None if pd.isna(value) else value for value in values]


@pytest.mark.parametrize("file", FORMS)
def test_each_kind_of_column_has_the_values_that_r_was_given(file):
    # As text, R itself loses a negative long integer, whose bits are those of a NaN.
    expected = {name: x for name, x in COLUMNS.items() if name != "long" or "ascii" not in file}
    assert {name: column(file, name) for name in expected} == expected


QUARTERS = ["2001-01-01", "2002-07-01", None, "1962-10-01"]  # all Mondays
ENDS = ["2001-12-31 23:59:59.997", "1950-12-31 23:59:59.5", None, "2001-12-31 23:59:59.999999"]
TIMES = {
    "ends": stamps(ENDS, "UTC"),
    "end_fields": stamps(ENDS),
    **dict.fromkeys(["yearweek", "yearmonth", "yearquarter"], stamps(QUARTERS)),
    **dict.fromkeys(["chron", "chron_origin"], stamps(QUARTERS)),
    "chron_times": stamps([day and f"{day} 08:20:01" for day in QUARTERS]),
    "nanotime": stamps(QUARTERS, "UTC"),
}


@pytest.mark.parametrize("name", TIMES)
def test_a_time_stays_in_its_own_second_whichever_package_made_it(name):
    assert column("times.rds", name) == TIMES[name]


def test_a_date_beyond_the_calendar_is_refused_by_name():
    with pytest.raises(PanelError, match="Column 'far': It has a date outside"):
        column("times.rds", "far")


@pytest.mark.parametrize("name", ["x", "whole", "plain"])
def test_numbers_made_text_are_the_text_that_r_shows(name):
    assert gzip.decompress((FILES / "texts.rds").read_bytes()).count(b"deferred_string")
    assert column("texts.rds", name) == column("texts.rds", f"{name}_shown")


def test_text_of_no_length_does_no_harm():
    assert column("empty_text.RData", "y") == [1.5, -99, 97, 2.5]
    assert column("empty_text.RData", "no_levels") == [None] * 4


@pytest.mark.parametrize("name", ["listed", "matrix", "raw", "complex", "nested"])
def test_an_odd_column_is_refused_by_name_if_it_is_in_use(name):
    with pytest.raises(PanelError, match=f"Column '{name}': It is"):
        column("kinds.rds", name)


def test_unmarked_text_is_read_as_windows_text_unless_the_encoding_is_given():
    with pytest.warns(PanelWarning, match="'unmarked' is not UTF-8.*`encoding`"):
        assert column("kinds.rds", "unmarked") == ["São José", "x", "", "x"]
    assert column("kinds.rds", "unmarked", encoding="cp1250")[0] == "Săo José"
    with pytest.raises(PanelError, match="cannot be read as utf-8"):
        column("kinds.rds", "unmarked", encoding="utf-8")


def test_a_repeated_name_matters_only_if_it_is_in_use():
    assert column("twice.rds", "id") == [1, 1, 2, 2]
    with pytest.raises(PanelError, match="Several variables are named 'y'"):
        column("twice.rds", "y")


def test_a_frame_is_found_among_other_objects():
    assert column("workspace.RData", "y") == [1.5, -99, 97, 2.5]
    assert column("list.rds", "y", sheet="first") == [1.5, -99]
    with pytest.raises(PanelError, match="'first', 'second' all have"):
        column("list.rds", "y")


@pytest.mark.parametrize("file", ["workspace.RData", "kinds_ascii.rds"])
def test_a_file_that_is_cut_anywhere_is_called_truncated(tmp_path, file):
    content = lzma.decompress((FILES / file).read_bytes())
    for end in range(7, len(content) - 4, len(content) // 20):
        (tmp_path / file).write_bytes(content[:end])
        with pytest.raises(PanelError, match="truncated"):
            column(tmp_path / file, "y")


@pytest.mark.slow
def test_text_that_is_not_in_use_takes_no_memory_beyond_the_file(tmp_path):
    def text(words):
        items = (struct.pack(">ii", 9, len(word)) + word for word in words)
        return struct.pack(">ii", 16, len(words)) + b"".join(items)

    def attribute(name, words):
        return struct.pack(">iiii", 1026, 1, 9, len(name)) + name + text(words)

    parts = [
        b"X\n" + struct.pack(">7id", 2, 0, 0, 787, 2, 14, 1, 1.5),
        text([b"name %d" % number for number in range(50_000)]),
        attribute(b"names", [b"y", b"notes"]) + attribute(b"class", [b"data.frame"]),
        struct.pack(">i", 254),
    ]
    size = (tmp_path / "p.rds").write_bytes(b"".join(parts))
    tracemalloc.start()
    try:
        assert column(tmp_path / "p.rds", "y") == [1.5]
        assert tracemalloc.get_traced_memory()[1] < 3 * size
    finally:
        tracemalloc.stop()


def test_another_kind_of_file_is_not_taken_for_r_data(tmp_path):
    (tmp_path / "p.rds").write_text("y,id,t,g")
    with pytest.raises(PanelError, match="is not R data"):
        column(tmp_path / "p.rds", "y")
