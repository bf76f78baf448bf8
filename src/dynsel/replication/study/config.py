"""Check a study's config against its schema, and fill in the defaults."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import copy
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator

from dynsel.errors import PanelError, suggestion
from dynsel.estimators.paper.settings import Settings
from dynsel.estimators.placebo import defaults
from dynsel.estimators.registry import Entry, chosen
from dynsel.runtime.validation import from_options

Config = dict[str, Any]

APPLICATION_STUDIES = ("auto", "bailey", "standin")
RESERVED_STUDIES = (*APPLICATION_STUDIES, "simulations")
_METHODS = ("paper", "did")
_TREATMENT_KEYS = ("first_treated", "treated")
COLUMN_KEYS = ("outcome", "unit", "time", *_TREATMENT_KEYS)
_FILE_KEYS = ("encoding", "decimal", "sheet", "stata_dates", "na_values")
_APPLICATION_KEYS = (
    "raw_dir",
    "female_population",
    "source_columns",
    "source_missing",
    "standin_seed",
    "replications",
    "shard_size",
    "simulation_seed",
    "single_splits",
    "strict",
    "variants",
)
_COVARIATE_FIXES = {
    "covariates": "Remove those, or give them to DiD as `did_covariates`.",
    "did_covariates": "Remove those, or add did to `methods`.",
}
_YAML_WORDS = {
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
    **dict.fromkeys(("null", "~"), None),
}
_APPLICATION_COLUMNS = {
    "outcome": "gfr",
    "unit": "fips",
    "time": "year",
    "first_treated": "grant_year",
}


class _BadKey(Exception):
    """A fault in one setting, raised with its key and a message.

    `resolve_config` catches it, and adds the file that set the key.
    """


def resolve_config(
    given: Mapping[str, Any], schema_file: Path, files: Sequence[Path], origin: str = "--config"
) -> Config:
    """Check the merged config `given`, and fill in its defaults.

    An error names the last of the `files` that set the key, or else `origin`.
    """
    schema = yaml.safe_load(schema_file.read_text(encoding="utf-8"))["properties"]
    written = {path: read_config(path) for path in files}
    try:
        config = {name: _checked(name, value, schema) for name, value in given.items()}
        if "data" in config:
            _check_own_study(config)
        else:
            _check_application(config)
        _check_spans(config)
        _check_methods(config)
        _check_bandwidths(config)
        _check_published(config)
    except _BadKey as error:
        name, message = error.args
        raise PanelError(f"{_file_of(name, given, written) or origin}: {message}") from None
    unused = _APPLICATION_KEYS if "data" in config else _FILE_KEYS
    full = {name: copy(key["default"]) for name, key in schema.items() if "default" in key}
    full |= config
    return {name: full[name] for name in schema if name in full and name not in unused}


def study_entries(config: Config) -> list[Entry]:
    """List the estimators that a study runs. An older config may lack `methods` and `adjust`."""
    methods = config.get("methods") or _METHODS
    controls = config.get("controls") or ["not_yet_treated"]
    return chosen(methods, controls, bool(config.get("adjust")))


def placebo_entries(config: Config) -> list[Entry]:
    """List the estimators of a study's placebo. DiD has only its first control group there."""
    methods = config.get("methods") or defaults.METHODS
    return chosen(methods, config["controls"][:1], config["adjust"])


def column_roles(config: Config) -> dict[str, str]:
    """Name the outcome, unit, time and adoption columns of the study's panel."""
    if "data" not in config:
        return _APPLICATION_COLUMNS
    return {key: config[key] for key in COLUMN_KEYS if key in config}


def read_config(path: Path) -> Config:
    """Read a config file's settings. Report a fault in its YAML with its line."""
    try:
        text = path.read_text(encoding="utf-8-sig")
        values = yaml.safe_load(text)
    except (OSError, UnicodeDecodeError, yaml.reader.ReaderError) as error:
        raise PanelError(
            f"{path}: This cannot be read as text. Save it there, as UTF-8."
        ) from error
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark or error.problem_mark
        where = f"Line {mark.line + 1}" if mark else "This"
        raise PanelError(
            f"{path}: {where} is not valid YAML ({error.problem}). Correct it."
        ) from error
    if not isinstance(values, dict):
        raise PanelError(f"{path}: There are no settings. Write each on a line, as `key: value`.")
    names = [key.value for key, _ in next(yaml.compose_all(text)).value]
    for name in names:
        if names.count(name) > 1:  # YAML would keep the last without a word
            raise PanelError(f"{path}: `{name}` is set twice. Keep one.")
    return values


def _file_of(name: str, given: Mapping[str, Any], written: dict[Path, Config]) -> Path | None:
    """Find the last file that gave a setting its value, or the last of all if it is unset."""
    for path, values in reversed(written.items()):
        if name not in given or (name in values and values[name] == given[name]):
            return path
    return None


def _checked(name: str, value: Any, schema: Config) -> Any:
    """Return the value in a form that the schema accepts. Text stays text if it may."""
    if name not in schema:
        raise _BadKey(name, f"`{name}` is not a setting. {suggestion(name, schema)}")
    validator = Draft202012Validator(schema[name])
    for reading in (_typed(value, parse=False), _typed(value, parse=True)):
        if validator.is_valid(reading):
            return reading
    raise _BadKey(name, f"`{name}` is {value!r}. It must be {schema[name]['description']}")


def _typed(value: Any, parse: bool) -> Any:
    """Turn dates into text and "null" into None. With `parse`, also read numbers and truth values.

    Such values can arrive as text: Snakemake passes `null`, `true` and a list's items from --config
    that way, and YAML does so with `1e-3`.
    """
    if isinstance(value, list):
        return [_typed(item, parse) for item in value]
    if isinstance(value, Mapping):
        return {name: _typed(item, parse) for name, item in value.items()}
    if isinstance(value, date):
        return value.isoformat()
    if parse and isinstance(value, str):
        for kind in (int, float):
            with suppress(ValueError):
                return kind(value)
        return _YAML_WORDS.get(value.lower(), value)
    return None if value == "null" else value


def _check_own_study(config: Config) -> None:
    """Raise if a study with `data` lacks a column's role, or has a setting of the application."""
    if all(name in config for name in _TREATMENT_KEYS):
        raise _BadKey("treated", "`first_treated` and `treated` are both set. Keep one.")
    treatment = "treated" if "treated" in config else "first_treated"
    for name in ("study", "outcome", "unit", "time", treatment):
        if name not in config:
            raise _BadKey(name, f"`{name}` is missing. A study with `data` needs it.")
    if config["study"].lower() in RESERVED_STUDIES:
        raise _BadKey("study", f"The name {config['study']!r} is reserved. Choose another `study`.")
    for name in _APPLICATION_KEYS:
        if name in config:
            raise _BadKey(name, f"`{name}` has no meaning in a study with `data`. Remove it.")


def _check_application(config: Config) -> None:
    """Raise if the application lacks its cohorts, or has a setting for a user's own table."""
    fix = "Add `data`, the path of your table, or remove it."
    for name in (*COLUMN_KEYS, *_FILE_KEYS):
        if name in config:
            raise _BadKey(name, f"`{name}` is for a study on your own table. {fix}")
    if config.get("study", "auto") not in APPLICATION_STUDIES:
        raise _BadKey(
            "study", f"This `study` is not one of {', '.join(APPLICATION_STUDIES)}. {fix}"
        )
    if not config.get("cohorts"):
        raise _BadKey("cohorts", "The application needs `cohorts`. List them as [first, last].")
    for name in ("cohorts", "history"):
        if _has_dates(config.get(name)):
            raise _BadKey(name, f"`{name}` has a date. The application counts in years.")


def _check_methods(config: Config) -> None:
    """Raise if a method is unknown, or if a setting for covariates would have no effect."""
    try:
        entries = study_entries(config)
    except PanelError as error:
        raise _BadKey("methods", str(error)) from None
    if config.get("adjust_for") and not any("adjust_for" in entry.takes for entry in entries):
        raise _BadKey("adjust_for", "`adjust_for` needs `adjust: true`. Set that, or remove it.")
    for name, fix in _COVARIATE_FIXES.items():
        if config.get(name) and not any(entry.accepts(name) for entry in entries):
            raise _BadKey(name, f"None of the `methods` takes `{name}`. {fix}")
    if not isinstance(config.get("covariate_lags"), Mapping):
        return
    known = [*(config.get("covariates") or []), *(config.get("adjust_for") or [])]
    for name in config["covariate_lags"]:
        if name not in known:
            message = f"`covariate_lags` names {name!r}, which is no covariate. Add or remove it."
            raise _BadKey("covariate_lags", message)


def _check_bandwidths(config: Config) -> None:
    """Check the estimator's settings together, in the config and in each variant.

    The schema judges each key alone, and so cannot tell that `rescale: false` needs both
    bandwidths.
    """
    variants = config.get("variants", {})
    cases = [("rescale", "", config)]
    cases += [("variants", f"In the variant {name}: ", given) for name, given in variants.items()]
    for key, where, settings in cases:
        try:
            from_options(settings, Settings)
        except PanelError as error:
            raise _BadKey(key, f"{where}{error}") from None


def _check_published(config: Config) -> None:
    """Raise if the published effects repeat an event time, or have no DiD to be compared with."""
    if not config.get("published"):
        return
    times = [time for time, _ in config["published"]["effects"]]
    if len(set(times)) < len(times):
        raise _BadKey("published", "`published` has an event time twice. Keep one of them.")
    if not any(entry.method.is_benchmark for entry in study_entries(config)):
        raise _BadKey("published", "`published` is compared with DiD. Add did to `methods`.")


def _has_dates(spans: Any) -> bool:
    """Tell whether a span, or a list of spans, has an end that is text."""
    return any(map(_has_dates, spans)) if isinstance(spans, list) else isinstance(spans, str)


def _check_spans(config: Config) -> None:
    """Raise if a span runs backwards, or if the cohorts and the history overlap.

    Spans of dates are checked later, against the panel's calendar.
    """
    numbered = {name: value for name, value in config.items() if not _has_dates(value)}
    cohorts = sorted(numbered.get("cohorts") or [])
    history = numbered.get("history")
    spans = {
        "cohorts": cohorts,
        "history": [history],
        "horizons": config.get("horizons") or [],
        "event_times": [config.get("event_times")],
    }
    for name, pairs in spans.items():
        for first, last in filter(None, pairs):
            if first > last:
                raise _BadKey(name, f"`{name}` has [{first}, {last}]. Put the earlier one first.")
    for before, after in pairwise(cohorts):
        if after[0] <= before[1]:
            raise _BadKey("cohorts", f"The `cohorts` {before} and {after} overlap. Separate them.")
    if history and cohorts and history[1] >= cohorts[0][0]:
        raise _BadKey(
            "history", f"The `history` runs into the first cohort. End it before {cohorts[0][0]}."
        )
