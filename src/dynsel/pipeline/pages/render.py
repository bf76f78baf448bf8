"""Fill the templates beside this file. Everything is escaped, except our own tables' HTML."""

import base64
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from dynsel.replication.verification.tally import (
    KEPT_VERDICTS,
    STATUSES,
    opening_sentences,
    tally_sentences,
)
from dynsel.runtime.synthetic import SYNTHETIC, Mark, mark_words


def verification_page(verdicts_file: str, variant: str = "") -> str:
    """`variant` is a sentence on any settings that are not the defaults."""
    synthetic = "synthetic" in pd.read_csv(verdicts_file, nrows=0)
    return _render("verification.html", synthetic, variant=variant, **_verdicts(verdicts_file))


def study_page(
    sections: Mapping[str, Sequence[tuple[str, str]]],
    verdicts_file: str | None,
    provenance: str,
    headline: tuple[str, Sequence[tuple[str, str]]] | None = None,
    kept_report: str | None = None,
) -> str:
    """`sections` gives, under each title, the exhibits' files with those of their captions."""
    record = json.loads(Path(provenance).read_text(encoding="utf-8"))
    exhibits = {
        title: [_exhibit(Path(file), Path(caption)) for file, caption in files]
        for title, files in sections.items()
    }
    verdicts = _verdicts(verdicts_file) if verdicts_file else {"verdicts": None}
    top = {"headline": headline, "routine": record.get("routine_warnings", [])}
    top["kept"] = _kept(kept_report) if kept_report else None
    top["opening"] = opening_sentences(verdicts_file, kept_report) if verdicts_file else []
    return _render(
        "study.html", record["synthetic"], sections=exhibits, record=record, **top, **verdicts
    )


def _render(template: str, synthetic: Mark, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "setting": _setting, "code": _code}
    banner = {"banner": mark_words(synthetic), "is_stand_in": mark_words(synthetic) == SYNTHETIC}
    return environment.get_template(template).render(**banner, **values)


def _exhibit(file: Path, caption: Path) -> dict[str, Any]:
    exhibit = {
        "file": file.with_suffix("").as_posix(),
        "caption": " ".join(caption.read_text("utf-8").split()),
    }
    if file.suffix == ".png":
        return exhibit | {"image": base64.b64encode(file.read_bytes()).decode()}
    return exhibit | {"table": Markup(file.read_text(encoding="utf-8"))}


def _kept(report: str) -> dict[str, Any] | None:
    """The kept run's tables and verdicts, if this run has confirmed them."""
    found = json.loads(Path(report).read_text(encoding="utf-8"))
    if not (files := list(map(Path, found["tables"]))):
        return None
    tables = {f.with_suffix("").as_posix(): Markup(f.read_text(encoding="utf-8")) for f in files}
    verdicts = _verdicts(files[0].with_name(KEPT_VERDICTS))["verdicts"]
    return {"tables": tables, "verdicts": verdicts}


def _verdicts(file: str | Path) -> dict[str, Any]:
    table = pd.read_csv(file)
    groups = {name: rows.to_dict("records") for name, rows in table.groupby("exhibit", sort=False)}
    for row in (row for rows in groups.values() for row in rows):
        for end in ("", "_drop"):  # the page has room for a more exact word than the status
            is_weak = str(row.get(f"reason{end}")).startswith("Not contradicted")
            row[f"word{end}"] = "not contradicted" if is_weak else row[f"status{end}"]
    return {"verdicts": groups, "statuses": STATUSES, "tally": tally_sentences(file)}


def _number(value: float) -> str:
    if pd.isna(value):
        return ""
    return (f"{value:.0f}" if value == round(value) else f"{value:.6g}").replace("-", "−")


def _code(text: str) -> Markup:
    """What stands between backticks, as code."""
    parts = enumerate(text.split("`"))
    return Markup().join(Markup("<code>{}</code>").format(p) if n % 2 else p for n, p in parts)


def _setting(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
