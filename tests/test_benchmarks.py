"""The benchmarks without their data."""

import pytest

from benchmarks.public import public_path


def test_a_benchmark_names_the_panel_that_it_lacks(monkeypatch):
    monkeypatch.delenv("DYNSEL_TEST_DATA", raising=False)
    with pytest.raises(SystemExit, match=r"walmart\.csv.*DYNSEL_TEST_DATA"):
        public_path("walmart.csv")
