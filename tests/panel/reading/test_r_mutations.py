"""Damage R's files at random. For a long run, give this script the number of copies of each."""

import sys
import warnings
from collections import Counter
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import pytest

from dynsel import PanelError, PanelWarning
from dynsel.panel.reading.packed import unpacked_bytes
from dynsel.panel.reading.r_data import read_r

FILES = Path(__file__).parent / "r_files"
KINDS = "t date local zoned fields deferred deferred_whole factor flag sorted long codes marked"
TIMES = "ends end_fields yearweek chron chron_origin nanotime size labelled"
COLUMNS = {
    **dict.fromkeys(["kinds.rds", "kinds_ascii.rds", "kinds_native.rds"], KINDS),
    "kinds_version_2.rds": KINDS,
    "times.rds": TIMES,
    "texts.rds": "x whole plain",
    "empty_text.RData": "y no_levels",
    "workspace.RData": "y id t g",
}
# Kinds of object, lengths and the edges of an integer.
NUMBERS = (0, 1, 2, 6, 9, 10, 13, 14, 16, 19, 24, 238, 254, 255, 511, -1, 2**31 - 1, -(2**31))


def mutated(content, random):
    """With a few bytes or numbers changed, or a stretch cut out or repeated."""
    damaged = bytearray(content)
    for _ in range(random.choice([1, 1, 2, 4])):
        start, size = random.randrange(len(damaged)), random.choice([1, 4, 8, 16])
        number = random.choice(NUMBERS)
        match random.randrange(6):
            case 0:
                damaged[start] = random.randrange(256)
            case 1:
                damaged[start] ^= 1 << random.randrange(8)
            case 2:
                damaged[start] = number % 256
            case 3:
                damaged[start : start + 4] = number.to_bytes(4, signed=True)
            case 4:
                del damaged[start : start + size]
            case 5:
                damaged[start:start] = damaged[start : start + size]
    return damaged


def outcomes(file, seeds, folder):
    """How many of the damaged copies are read, and how many refused. Anything else is raised."""
    content, counts = unpacked_bytes(FILES / file), Counter()
    for seed in seeds:
        (folder / file).write_bytes(mutated(content, Random(seed)))
        try:
            with warnings.catch_warnings(action="error"):
                warnings.simplefilter("ignore", PanelWarning)
                names = COLUMNS[file].split()
                read_r(folder / file, names if seed % 4 else [], None, None, names[-1]).astype(str)
            counts["read"] += 1
        except PanelError:
            counts["refused"] += 1
        except Exception as error:
            error.add_note(f"The file {file}, with the seed {seed}")
            raise
    return counts


@pytest.mark.slow
@pytest.mark.parametrize("file", COLUMNS)
def test_a_damaged_file_is_read_or_refused_and_nothing_else(tmp_path, file):
    counts = outcomes(file, range(150), tmp_path)
    assert min(counts["read"], counts["refused"]) > 0


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        for name in COLUMNS:
            print(name, dict(outcomes(name, range(int(sys.argv[1])), Path(scratch))), flush=True)
