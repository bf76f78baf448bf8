"""Fill the templates beside this file. Everything is escaped, except our own tables' HTML."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from dynsel.pipeline.pages.exhibits import (
    APPLIED,
    NOT_CONTRADICTED,
    SIMULATED,
    Exhibit,
    Sections,
    Verdict,
    numbered_exhibit,
    read_exhibit,
    read_section,
    take,
)
from dynsel.replication.verification.tally import (
    KEPT_VERDICTS,
    STATUSES,
    confirmed_origin,
    opening_sentences,
    other_reading_sentence,
    read_claims,
    tally_sentences,
)
from dynsel.runtime.synthetic import SYNTHETIC, Mark, mark_words

_EVENT_STUDIES = ("side_by_side", "before_and_after", "event_study", "counterfactual_by_event_time")


def verification_page(verdicts_file: str, variant: str = "", kept_report: str | None = None) -> str:
    """Render the verdicts alone. `variant` is a sentence on any settings that are not defaults."""
    columns = pd.read_csv(verdicts_file, nrows=0).columns
    if "variant" in columns:
        opening = tally_sentences(verdicts_file)
    else:
        opening = opening_sentences(verdicts_file, kept_report)
    return _render(
        "verification.html",
        synthetic="synthetic" in columns,
        variant=variant,
        opening=opening,
        claims=read_claims(verdicts_file),
        rests_on_kept_run=bool(confirmed_origin(kept_report)),
        verdicts=_verdicts(verdicts_file),
        other_tally=other_reading_sentence(verdicts_file),
    )


def study_page(
    sections: Mapping[str, Sequence[tuple[str, str]]],
    verdicts_file: str | None,
    provenance: str,
    headline: tuple[str, Sequence[tuple[str, str]]] | None = None,
    kept_report: str | None = None,
    *,
    as_printed: Sequence[str] = (),
) -> str:
    """Render a study's page: the paper's replication if it has verdicts, or else a user's own.

    Parameters
    ----------
    sections : mapping
        Under each title, the exhibits' files with those of their captions.
    verdicts_file : str or None
        The CSV file of the verdicts on the paper's numbers.
    provenance : str
        The JSON file of the study's provenance.
    headline : tuple, optional
        A title, and each estimator with its overall effect.
    kept_report : str, optional
        The JSON file that says how this run's simulations compare with the kept ones.
    as_printed : sequence of str
        The files of the exhibits in the paper's layout.

    Returns
    -------
    str
        HTML that needs no other file.
    """
    record = json.loads(Path(provenance).read_text(encoding="utf-8"))
    exhibits = {title: read_section(files) for title, files in sections.items()}
    if verdicts_file:
        template = "replication.html"
        is_stand_in = mark_words(record["synthetic"]) == SYNTHETIC
        opening = _replication_opening(
            exhibits, verdicts_file, kept_report, as_printed, is_stand_in
        )
    else:
        template = "study.html"
        exhibits = _in_order_of_a_paper(exhibits)
        opening = _study_opening(record)
    routine = record.get("routine_warnings", [])
    return _render(
        template,
        record["synthetic"],
        sections=exhibits,  # without the exhibits that the opening took
        record=record,
        headline=headline,
        warnings=[warning for warning in record["warnings"] if warning not in routine],
        routine=routine,
        **opening,
    )


def _study_opening(record: Mapping[str, Any]) -> dict[str, Any]:
    """Give a user's page its title and its description."""
    config = record["config"]
    outcome = config.get("outcome_label") or config["outcome"]
    return {
        "title": config.get("title") or f"{record['study']}: effects on {outcome}",
        "description": config.get("description"),
    }


def _in_order_of_a_paper(sections: Sections) -> Sections:
    """Arrange a user's exhibits: the data, selection, the effects, and then their checks."""
    rest = dict(sections)
    opening = {
        "Data": rest.pop("Data", []) + take(rest, "tables/treatment_timing"),
        "Selection": rest.pop("Selection", []),
        "Effects": take(rest, "tables/published", "tables/side_by_side"),
        "Event study": take(rest, *(f"figures/{name}" for name in _EVENT_STUDIES)),
    }
    return {title: exhibits for title, exhibits in (opening | rest).items() if exhibits}


def _replication_opening(
    sections: Sections,
    verdicts_file: str,
    kept_report: str | None,
    as_printed: Sequence[str],
    is_stand_in: bool,
) -> dict[str, Any]:
    """Gather the paper's exhibits and the verdicts. Only our additions stay in `sections`."""
    verdicts = _verdicts(verdicts_file)
    fuller = {name: take(sections, *files) for name, (_, files) in (SIMULATED | APPLIED).items()}
    short_run = None
    simulations_file: str | Path = verdicts_file
    if kept := _kept_tables(kept_report):
        # The kept run stands for the simulations, and this run's tables are a detail of its check.
        simulations_file = Path(kept[0].file).with_name(KEPT_VERDICTS)
        kept_verdicts = _verdicts(simulations_file)
        short_run = {
            "verdicts": {name: verdicts[name] for name in kept_verdicts},
            "tables": [table for name in kept_verdicts for table in fuller[name]],
        }
        verdicts |= kept_verdicts
        *tables, first_figure = kept
        fuller |= {name: [table] for name, table in zip(kept_verdicts, tables, strict=True)}
        fuller["Figure 1"].append(first_figure)
    judged_by = verdicts | {"Figure 2": verdicts["Table 6"]}
    return {
        "numbered": [
            numbered_exhibit(name, as_printed, exhibits, judged_by.get(name, []), is_stand_in)
            for name, exhibits in fuller.items()
        ],
        "opening": opening_sentences(verdicts_file, kept_report),
        "claims": read_claims(verdicts_file),
        "verdicts": verdicts,
        "other_tally": other_reading_sentence(simulations_file),
        "short_run": short_run,
    }


def _kept_tables(report: str | None) -> list[Exhibit]:
    """Read the kept run's three tables and its summary of Figure 1, if this run confirms them."""
    files = json.loads(Path(report).read_text(encoding="utf-8"))["tables"] if report else []
    return [read_exhibit(file, "The kept run, with its Monte Carlo errors.") for file in files]


def _verdicts(file: str | Path) -> dict[str, list[Verdict]]:
    """Read the verdicts, by their exhibit."""
    table = pd.read_csv(file)
    # The page has room for a more exact word than the status. "_drop" marks the second reading.
    for end in ("", "_drop"):
        is_weak = table[f"reason{end}"].str.startswith("Not contradicted")
        table[f"word{end}"] = table[f"status{end}"].mask(is_weak, NOT_CONTRADICTED)
    table["depends_on_reading"] = (table["ours"] - table["ours_drop"]).abs() > 0
    groups: Any = table.groupby("exhibit", sort=False)
    return {name: rows.to_dict("records") for name, rows in groups}


def _render(template: str, synthetic: Mark, **values: Any) -> str:
    """Fill a template. The page gets a banner if its data are `synthetic`."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "setting": _setting, "code": _code}
    environment.globals["statuses"] = STATUSES
    banner = mark_words(synthetic)
    page = environment.get_template(template)
    return page.render(banner=banner, is_stand_in=banner == SYNTHETIC, **values)


def _number(value: float) -> str:
    """Format a whole number in full, and any other to six digits, with a true minus sign."""
    if pd.isna(value):
        return ""
    text = f"{value:.0f}" if value == round(value) else f"{value:.6g}"
    return text.replace("-", "−")


def _code(text: str) -> Markup:
    """Escape a text, and mark what stands between backticks as code."""
    parts = text.split("`")
    parts[1::2] = [Markup("<code>{}</code>").format(part) for part in parts[1::2]]
    return Markup().join(parts)


def _setting(value: object) -> str:
    """Format a setting's value as a config file would have it."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
