"""Estimate a panel's blocks in separate jobs, and pool what those leave on disk."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from dynsel.errors import PanelError
from dynsel.estimator.problem import BlockFit, Problem
from dynsel.estimator.recorder import Record
from dynsel.inference.score_sums import ScoreSums
from dynsel.results.result import Result
from dynsel.runtime.atomic import atomic
from dynsel.runtime.table_files import FORMAT_VERSION


def store_blocks(problem: Problem, job: int, jobs: int, path: str | Path) -> None:
    """Of so many jobs, this one takes every block whose number leaves it as the remainder."""
    numbers = range(job, len(problem.blocks), jobs)
    arrays: dict[str, Any] = {"format_version": FORMAT_VERSION, "numbers": np.array(numbers, int)}
    for number, fit in zip(numbers, problem.fit_blocks(numbers), strict=True):
        arrays |= {f"{number}/{name}": array for name, array in _flat(fit)}
    with atomic(path) as partial, partial.open("wb") as file:
        np.savez(file, **arrays)


def pool_blocks(problem: Problem, paths: Sequence[str | Path]) -> Result:
    """What `estimate` gives, however the blocks were shared among jobs."""
    fits: dict[int, BlockFit] = {}
    for path in paths:
        with np.load(path) as stored:
            if stored["format_version"] > FORMAT_VERSION:
                raise PanelError(f"{path}: A later dynsel wrote this. Delete it, and run again.")
            fits |= {int(number): _restored(stored, f"{number}/") for number in stored["numbers"]}
    return problem.result([fits[number] for number in range(len(problem.blocks))])


def _flat(fit: BlockFit) -> Iterator[tuple[str, Any]]:
    assert fit.record
    for part, sums in {"cells": fit.scores[0], "gaps": fit.record.balance}.items():
        yield from ((f"{part}/{n}", array) for n, array in vars(sums).items() if array is not None)
    yield "matches", fit.record.matches
    yield "rows", json.dumps(fit.record.rows, default=np.generic.item)
    yield "any_distance", fit.any_distance


def _restored(stored: Mapping[str, np.ndarray], block: str) -> BlockFit:
    def sums(part: str) -> ScoreSums:
        names = {field.name: f"{block}{part}/{field.name}" for field in fields(ScoreSums)}
        return ScoreSums(**{field: stored[name] for field, name in names.items() if name in stored})

    record = Record(
        sums("gaps"), stored[f"{block}matches"], json.loads(str(stored[f"{block}rows"]))
    )
    return BlockFit([sums("cells")], record, bool(stored[f"{block}any_distance"]))
