"""Compiled loops are kept between runs, until the code in them changes."""

import subprocess
import sys

LOOP = """
from dynsel.runtime.compiling import compiled
from inlined import step

@compiled()
def loop(x):
    return step(x)
"""
INLINED = """
from dynsel.runtime.compiling import helper

@helper()
def step(x):
    return x + {}
"""
PROGRAM = """
import importlib, pathlib, sys
from dynsel.runtime import compiling

for text in sys.argv[1:]:
    pathlib.Path("inlined.py").write_text(text)
    for name in ("loop", "inlined"):  # forget all that a new process would not know
        sys.modules.pop(name, None)
    importlib.invalidate_caches()
    compiling._sources_checksum.cache_clear()
    loop = importlib.import_module("loop").loop
    print(loop(1), len(loop.stats.cache_hits))
"""


def test_a_loop_follows_an_edit_to_what_it_inlines_from_another_file(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP)
    versions = [INLINED.format(added) for added in (1, 1, 50)]
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM, *versions], cwd=tmp_path)
    assert printed.decode().splitlines() == ["2 0", "2 1", "51 0"]
