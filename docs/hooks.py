"""For MkDocs: add the pages at the project's root, and make the reference from the source."""

import json
import re
from pathlib import Path

import yaml
from mkdocs.structure.files import File

import dynsel

ROOT = Path(__file__).parents[1]
AT_THE_ROOT = {"README.md": "index.md", "CHANGELOG.md": None, "CONTRIBUTING.md": None}
SCHEMA = ROOT / "workflow/schemas/config.schema.yaml"

# What a result or the groups offer. Their other attributes are internal.
MEMBERS = {
    "Result": """cells event_study windows by_cohort overall vcov cohort_test pre_treatment
        pre_treatment_test history_check donor_weights period_weights overlap propensities
        influential balance balance_test counterfactual dropped_units has summary plot
        plot_pre_treatment plot_counterfactual plot_stand_ins plot_overlap plot_balance""",
    "Groups": "overall differences test table plot summary",
    "Placebo": "table summary plot",
}


def on_files(files, config):
    for name, page in AT_THE_ROOT.items():
        text = (ROOT / name).read_text(encoding="utf-8")
        text = re.sub(r'(\]\(|src=")docs/', r"\1", text)
        files.append(File.generated(config, page or name, content=text))
    return files


def on_page_markdown(markdown, **_):
    markdown = re.sub(
        r"\[([^]]+)\]\((?:\.\./([^)]+)|(LICENSE|CITATION\.cff))\)", _on_site, markdown
    )
    markdown = markdown.replace("<details>", '<details markdown="1">')
    parts = {"functions": functions, "keys": config_keys}
    return re.sub(r"<!-- (functions|keys) -->", lambda mark: parts[mark[1]](), markdown)


def _on_site(link):
    """A link out of docs/ leads to that page on the site, or else names the file."""
    text, path = link[1], link[2] or link[3]
    name, mark, anchor = path.partition("#")
    if name in AT_THE_ROOT:
        return f"[{text}]({AT_THE_ROOT[name] or name}{mark}{anchor})"
    return text if name in text else f"{text} (`{name}`)"


def functions():
    blocks = []
    for name in sorted(dynsel.__all__, key=lambda name: not name.islower()):
        members = MEMBERS.get(name, "").split()
        blocks.append(f"::: dynsel.{name}\n    options:\n      members: {json.dumps(members)}")
    return "\n\n".join(blocks)


def config_keys():
    """A table for each group of keys that a comment heads in the schema."""
    text = SCHEMA.read_text(encoding="utf-8")
    keys, lines = yaml.safe_load(text)["properties"], []
    for heading, name in re.findall(r"^  (?:# (.*)|(\w+):)", text, re.MULTILINE):
        if heading:
            lines += [f"\n### {heading}\n", "| Key | Default | Meaning |", "| --- | --- | --- |"]
            continue
        key = keys[name]
        default = f"`{json.dumps(key['default'])}`".replace('"', "") if "default" in key else ""
        lines.append(f"| `{name}` | {default} | {key['title']} *It must be {key['description']}* |")
    return "\n".join(lines)
