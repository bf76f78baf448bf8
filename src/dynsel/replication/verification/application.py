"""Judge the application's numbers, after first checking its source files."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from dynsel.errors import damaged_paper_values, warn
from dynsel.replication.simulations.designs import true_effect
from dynsel.replication.simulations.experiments import PAPER as DESIGNS
from dynsel.replication.study.config import Config
from dynsel.replication.study.specifications import PAPER, departures
from dynsel.replication.verification.evidence import Evidence
from dynsel.replication.verification.tally import DIFFERS, TRUE_EFFECT
from dynsel.replication.verification.verdicts import (
    Checks,
    Printed,
    best_reading,
    check_for,
    judge,
    noted,
    read_printed,
    to_digits,
    unchecked,
)
from dynsel.runtime.synthetic import SYNTHETIC

_SOURCES = ("bailey_files", "natality_file")
_NEEDS_NATALITY = ("natality_file", "panel", "did", "splits")
_SETTINGS: dict[str, Sequence[str]] = {  # those that each basis depends on
    **dict.fromkeys([*_SOURCES, "bailey", "panel"], ()),
    "timing": ["cohorts"],
    "logits": ["cohorts"],
    "did": ["cohorts", "weights", "cluster"],
    "splits": list(PAPER),
}


def application_verdicts(
    printed_file: str | Path, evidence: Evidence | None, config: Config, reading: str = ""
) -> Iterator[tuple]:
    """Without `evidence`, the data are stand-ins. `reading` is empty, or else DROP."""
    groups, faulty = read_printed(printed_file), 0
    if unknown := groups.keys() - {*_SETTINGS, "design"}:
        raise damaged_paper_values(printed_file, f"{min(unknown)!r} is no basis")
    for basis in sorted(groups, key=lambda name: name not in _SOURCES):
        checks = _checks(basis, groups, evidence, config, reading)
        for printed in groups[basis]:
            check = check_for(printed, checks)
            if faulty and basis not in (*_SOURCES, "design"):
                check = noted(check, "The source files differ from those described: see above.")
            yield (row := judge(printed, check))
            faulty += basis in _SOURCES and DIFFERS in row
    if faulty and not reading:
        warn(
            f"The source files differ in {faulty} of their known facts, so they may not be those "
            "that the paper used. The verification's first rows say which."
        )


def _checks(
    basis: str,
    groups: Mapping[str, list[Printed]],
    evidence: Evidence | None,
    config: Config,
    reading: str,
) -> Checks:
    if basis == "design":
        binary = next(design for design in DESIGNS if design.name == "binary")
        return {TRUE_EFFECT: to_digits(true_effect(binary, (0, 0)))}
    excuse = _excuse(basis, evidence, config)
    if evidence is None or excuse:
        return {printed.quantity: unchecked(excuse) for printed in groups[basis]}
    if basis == "logits":
        scales = evidence.logits()
        return scales[best_reading(scales, groups[basis])]
    if basis in ("did", "splits"):
        benchmarks = evidence.did()
        controls = best_reading(benchmarks, groups.get("did", []))
        return benchmarks[controls] if basis == "did" else evidence.splits(controls, reading)
    counts = {"bailey": evidence.bailey, "panel": evidence.panel, "timing": evidence.timing}
    return counts.get(basis, evidence.facts)()


def _excuse(basis: str, evidence: Evidence | None, config: Config) -> str:
    if evidence is None:
        return (
            f"This run used {SYNTHETIC}, not the Bailey and ICPSR files. Download those into "
            "data/raw/, as docs/replication.md describes, and run it again."
        )
    if basis in _NEEDS_NATALITY and not evidence.has_natality:
        return "It needs the ICPSR natality file, which is absent."
    corrected = ["small_sample"] if basis == "did" and config.get("small_sample") else []
    if changed := departures(config, _SETTINGS[basis]) + corrected:
        return f"The config departs from the paper in: {', '.join(changed)}."
    return ""
