"""For MkDocs: add the pages at the project's root, and make the reference from the source."""

import json
import re
from pathlib import Path

from mkdocs.structure.files import File

import dynsel

from generate import MEMBERS

ROOT = Path(__file__).parents[1]
AT_THE_ROOT = {"README.md": "index.md", "CHANGELOG.md": None, "CONTRIBUTING.md": None}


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
    mark = "<!-- full reference -->"
    return markdown.replace(mark, f"## In full\n\n{functions()}") if mark in markdown else markdown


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
