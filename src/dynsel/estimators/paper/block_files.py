"""Estimate in several jobs: from a stored distance, or from blocks that other jobs left on disk."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from dynsel.errors import PanelError, warn
from dynsel.estimators.paper.arguments import pose
from dynsel.estimators.paper.distance.stored import stored_for
from dynsel.estimators.paper.problem import BlockFit, Problem
from dynsel.estimators.paper.recorder import Record
from dynsel.panel.frames import Table
from dynsel.results.inference.score_sums import ScoreSums
from dynsel.results.result import Result
from dynsel.runtime.atomic import atomic
from dynsel.runtime.table_files import FORMAT_VERSION


def estimate_from_files(
    distance: Sequence[str], blocks: Sequence[str], data: Table, **arguments: Any
) -> Result:
    """What `estimate` gives for these arguments, from whichever of its parts are stored."""
    problem = pose(data, **arguments)
    if distance:
        problem = with_stored_distance(problem, distance[0])
    result = pool_blocks(problem, blocks) if blocks else problem.solve()
    warn(*result.warnings)
    return result


def with_stored_distance(problem: Problem, path: str | Path) -> Problem:
    """Give the problem the stored distance, if that is the one which it would compute."""
    return replace(problem, distance=stored_for(problem.history(), problem.denoise, path))


def store_blocks(problem: Problem, job: int, jobs: int, path: str | Path) -> None:
    """Estimate and store one job's share of the blocks: numbers job, job + jobs, and so on."""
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
