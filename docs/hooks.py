"""For MkDocs: add the pages at the project's root, and make the reference from the source."""

import json
import re
from pathlib import Path

from mkdocs.structure.files import File

import dynsel

from generate import MEMBERS, attributes

ROOT = Path(__file__).parents[1]
AT_THE_ROOT = {"README.md": "index.md", "CHANGELOG.md": None, "CONTRIBUTING.md": None}


def on_files(files, config):
    """Add the pages at the project's root to the site."""
    for name, page in AT_THE_ROOT.items():
        text = (ROOT / name).read_text(encoding="utf-8")
        text = re.sub(r'(\]\(|src=")docs/', r"\1", text)
        files.append(File.generated(config, page or name, content=text))
    return files


def on_page_markdown(markdown, **_):
    """Adapt a page's links and folds to the site, and put the reference in its place."""
    markdown = re.sub(
        r"\[([^]]+)\]\((?:\.\./([^)]+)|(LICENSE|CITATION\.cff))\)", _on_site, markdown
    )
    markdown = markdown.replace("<details>", '<details markdown="1">')
    mark = "<!-- full reference -->"
    return markdown.replace(mark, f"## In full\n\n{functions()}") if mark in markdown else markdown


def _on_site(link):
    """Lead a link out of docs/ to that page on the site, or else name the file."""
    text = link[1]
    path = link[2] or link[3]
    name, mark, anchor = path.partition("#")
    if name in AT_THE_ROOT:
        return f"[{text}]({AT_THE_ROOT[name] or name}{mark}{anchor})"
    return text if name in text else f"{text} (`{name}`)"


def functions():
    """Ask mkdocstrings for each public function, and then for each class with its members."""
    blocks = []
    for name in sorted(dynsel.__all__, key=lambda name: not name.islower()):
        in_docstring = attributes(getattr(dynsel, name))
        members = [member for member in MEMBERS.get(name, ()) if member not in in_docstring]
        blocks.append(f"::: dynsel.{name}\n    options:\n      members: {json.dumps(members)}")
    return "\n\n".join(blocks)
