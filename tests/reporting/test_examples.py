"""The examples in the docstrings of the groups, the table, the error and the warning."""

import doctest

import pytest

from dynsel import Groups, PanelError, PanelWarning
from dynsel.reporting.writing import Rendered


@pytest.mark.parametrize("documented", [Groups, Rendered, PanelError, PanelWarning])
def test_the_examples_of_a_class_and_its_methods_run(documented, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(documented, globs={}):
        runner.run(example)
    assert runner.tries > 0
    assert runner.failures == 0
