"""`dynsel init --data`: check a user's panel, and write a small folder that runs a study of it."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
import yaml

from dynsel.cli.arguments import changed_options
from dynsel.cli.init import how_to_run, write_new
from dynsel.cli.shared import check_taken, gathered_warnings, read_panel
from dynsel.errors import about, warn
from dynsel.estimators.registry import Entry, chosen
from dynsel.panel.build import build_panel
from dynsel.panel.cohorts import assign_stages
from dynsel.panel.history import history_window
from dynsel.panel.roles import ROLES
from dynsel.panel.sample import SAMPLE
from dynsel.pipeline import PROJECT
from dynsel.released import VERSION
from dynsel.replication.study.config import RESERVED_STUDIES, Config, resolve_config
from dynsel.reporting.groups.run import by_group

DEFAULT_METHODS = ("sequential", "did")

_SCHEMA = PROJECT / "workflow/schemas/config.schema.yaml"
_PROFILE = "profiles/default/config.yaml"
_WIDTH = 100

_SNAKEFILE = """\
# Runs the study in config.yaml, with the rules of the dynsel that is installed.

from dynsel.pipeline import STUDY_WORKFLOW


include: STUDY_WORKFLOW


rule study:
    "The estimates, their tables and figures, and the page."
    default_target: True
    input:
        rules.all.input,
"""

_GITIGNORE = "/.snakemake/\n/data/\n/deposit/\n/logs/\n/results/\n"

_README = """\
# The study {study}

This study estimates a treatment's effects with dynsel {version} or later. Run it in the environment
where dynsel is installed, and then open `results/{study}/index.html`.

```sh
snakemake --cores 2
```

| Path | Content |
| --- | --- |
| `config.yaml` | The table's path, its columns and the settings |
| `results/{study}/tables/` | Each table, as CSV, LaTeX and HTML |
| `results/{study}/figures/` | Each figure, as PDF and PNG |
| `results/{study}/estimates/` | Each estimator's numbers as CSV, and its result for `dynsel.load` |
| `results/{study}/config.yaml` | Every setting of the last run, with the defaults |
| `logs/` | Each step's warnings and errors |

After a change to a setting or to the table, the same command reruns what depends on it.
`snakemake --cores 2 placebo` tries the estimators on fake adoptions, and
`snakemake --cores 2 deposit` exports the study for a journal's archive, without its data.

The method `sequential` is dynsel's own estimator. `paper` is that of Weisheng Zhang's "Causal
Inference under Dynamic Selection", and `did` that of Callaway and Sant'Anna (2021).
"""

# The schema's titles explain the other keys. For these, they are long or speak of the application.
_MEANINGS = {
    "study": "The name of the folder in results/",
    "treated": "The column that is 0 before adoption, and 1 from then on",
    "methods": "Any of sequential, paper (Zhang's), adjusted and did",
    "title": "The page's title",
    "missing": "Keep the units with gaps, which are otherwise dropped",
    "event_times": "Report only the effects at these event times",
}
_SUGGESTED = {
    "title": "The effect of the reform",
    "outcome_label": "log employment",
    "weights": "population",
    "cluster": "state",
    "missing": "keep",
    "event_times": [0, 5],
}


def init_study(folder: Path, data: Path, **options: Any) -> str:
    """Check the table against the flags, write the study's folder, and return what to print."""
    options["methods"] = list(dict.fromkeys(options["methods"] or DEFAULT_METHODS))
    entries = chosen(options["methods"], [options["controls"]], options["adjust"])
    is_inside = data.resolve().is_relative_to(folder.resolve())
    place = (
        data.resolve().relative_to(folder.resolve()) if is_inside else Path("data/raw", data.name)
    )
    config = _config(_study_name(folder), place, options)
    with gathered_warnings():
        check_taken(options, entries)
        found = _check_panel(data, dict(options), entries)
    resolve_config(config, _SCHEMA, [], origin="The flags")
    files = study_files(config["study"], _config_text(config))
    if not is_inside:
        files[place.as_posix()] = data.read_bytes()
    write_new(folder, files)
    copied = "" if is_inside else f", and reads its own copy of the table, {folder / place}"
    return f"{found}\nThe study is in {folder}{copied}. {how_to_run(folder)}"


def study_files(study: str, config_text: str) -> dict[str, bytes]:
    """Give the files of a study's folder by their names, apart from its table."""
    texts = {
        "config.yaml": config_text,
        "README.md": _README.format(study=study, version=VERSION),
        "Snakefile": _SNAKEFILE,
        ".gitignore": _GITIGNORE,
        _PROFILE: (PROJECT / _PROFILE).read_text(encoding="utf-8"),
    }
    return {name: text.encode() for name, text in texts.items()}


def _check_panel(file: Path, options: dict[str, Any], entries: Sequence[Entry]) -> str:
    """Raise what the study's run would raise about the table, and describe its panel.

    The quick estimators simply run. Matching can take minutes, so only its history is checked.
    """
    table = read_panel(file, options, options["by"])
    with about(file):
        panel = build_panel(table, **{name: options[name] for name in (*ROLES, *SAMPLE)})
        assign_stages(panel, options["cohorts"])
        main = min(entries, key=lambda entry: entry.method.is_benchmark)
        for entry in entries:
            if entry.needs_distance:
                history_window(panel, options["cohorts"], options["history"])
                continue
            result = entry.run(table, options)
            warn(*result.warnings)
            if entry is main and options["balanced"] is not None:
                result.event_study(balanced=options["balanced"])
            if entry is main and options["by"] is not None:
                by_group(entry.function(), table, options["by"], **entry.arguments(options))
    periods = panel.calendar.span_name(panel.periods[0], panel.periods[-1])
    adopters = np.isfinite(panel.adoption).sum()
    return f"The panel has {len(panel.units):,} units over {periods}, of which {adopters:,} adopt."


def _study_name(folder: Path) -> str:
    """Make the folder's name into one that the config's `study` allows."""
    name = re.sub(r"[^A-Za-z0-9-]+", "_", folder.resolve().name).strip("_-") or "study"
    return f"{name}_study" if name.lower() in RESERVED_STUDIES else name


def _config(study: str, data: Path, options: Mapping[str, Any]) -> Config:
    """Turn the flags that are not at their defaults into the config's keys."""
    treatment = "treated" if options["first_treated"] is None else "first_treated"
    names = ["outcome", "unit", "time", treatment, "methods", *changed_options(options)]
    config = {"format_version": 1, "study": study, "data": data.as_posix()}
    config |= {name: options[name] for name in names}
    if "controls" in config:
        config["controls"] = [config["controls"]]
    if {".dta", ".zip"} & {suffix.lower() for suffix in data.suffixes}:
        config["stata_dates"] = True  # as the command reads them
    return json.loads(json.dumps(config))  # which makes lists of the tuples


def _config_text(config: Config) -> str:
    """Write each setting with a comment, and then some common ones as comments."""
    keys = yaml.safe_load(_SCHEMA.read_text(encoding="utf-8"))["properties"]
    meanings = {name: key["title"].split(". ")[0].rstrip(".") for name, key in keys.items()}
    meanings |= _MEANINGS
    lines = ["# A dynsel study. After a run, results/<study>/config.yaml lists every setting.", ""]
    for name, value in config.items():
        lines.append(_commented(_setting(name, value), meanings[name]))
    lines += ["", "# To use one of these, remove its first # and put in your own value."]
    for name, value in _SUGGESTED.items():
        if name not in config:
            lines.append(_commented(f"# {_setting(name, value)}", meanings[name]))
    return "\n".join([*lines, ""])


def _commented(line: str, comment: str) -> str:
    """Put the comment beside the line if it fits, and otherwise above."""
    if len(beside := f"{line:<34}  # {comment}") <= _WIDTH:
        return beside
    return f"{fill(comment, _WIDTH, initial_indent='# ', subsequent_indent='# ')}\n{line}"


def _setting(name: str, value: object) -> str:
    """Write one line of YAML. Within a list's brackets, YAML quotes any text that needs it."""
    listed = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=10**6)
    return f"{name}: {listed.strip()[1:-1]}"
