"""Print a Markdown page as a PDF, with its headings, paragraphs, lists, code and tables."""

from collections.abc import Iterator
from html import escape
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode
from matplotlib import get_data_path
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Flowable, Paragraph, Preformatted, SimpleDocTemplate, Spacer, Table

# Matplotlib ships these, and they have Greek letters.
_FONTS = {
    "Text": "DejaVuSans",
    "Bold": "DejaVuSans-Bold",
    "Italic": "DejaVuSans-Oblique",
    "Code": "DejaVuSansMono",
}
_INLINE = {"strong": "Bold", "em": "Italic", "code_inline": "Code"}

# Sizes are in points.
_HEADINGS = {"h1": 17, "h2": 13}
_WIDTH = 483  # of the text
_MARGIN = 50
_PADDING = 13  # on both sides of a cell together
_BODY = ParagraphStyle("body", fontName="Text", fontSize=9, leading=12.5, spaceAfter=6)
_CELL = _BODY.clone("cell", fontSize=7, leading=9)


def write_pdf(markdown: str, path: Path) -> None:
    """Write Markdown as a PDF. The same text always gives the same bytes."""
    for name, file in _FONTS.items():
        pdfmetrics.registerFont(TTFont(name, Path(get_data_path(), f"fonts/ttf/{file}.ttf")))
    tree = SyntaxTreeNode(MarkdownIt().enable("table").parse(markdown))
    margins = {f"{side}Margin": _MARGIN for side in ("left", "right", "top", "bottom")}
    page = SimpleDocTemplate(str(path), title=path.stem, invariant=True, **margins)
    page.build([part for block in tree.children for part in _parts(block)])


def _parts(block: SyntaxTreeNode) -> Iterator[Flowable]:
    """Yield what ReportLab draws for one block of Markdown."""
    if block.type == "heading":
        size = _HEADINGS.get(block.tag, 10.5)
        look = {"fontSize": size, "leading": 1.25 * size, "spaceBefore": 10, "keepWithNext": True}
        yield Paragraph(_marked_up(block), _BODY.clone("heading", fontName="Bold", **look))
    elif block.type.endswith("_list"):
        look = _BODY.clone(
            "item", leftIndent=16, spaceAfter=3, bulletFontName="Text", bulletFontSize=9
        )
        for number, item in enumerate(block.children, start=1):
            bullet = f"{number}." if block.type == "ordered_list" else "•"
            yield Paragraph(_marked_up(item), look, bulletText=bullet)
        yield Spacer(0, 4)
    elif block.type == "table":
        yield from (_table(block), Spacer(0, 8))
    elif block.type in ("fence", "code_block"):
        yield Preformatted(block.content, _CELL.clone("code", fontName="Code"))
    elif block.type != "html_block":  # such as the comments around a generated part
        yield Paragraph(_marked_up(block), _BODY)


def _table(block: SyntaxTreeNode) -> Table:
    rows = [row.children for part in block.children for row in part.children]
    looks = {"th": _CELL.clone("head", fontName="Bold"), "td": _CELL}
    cells = [[Paragraph(_marked_up(cell), looks[cell.tag]) for cell in row] for row in rows]
    rules = [("LINEBELOW", (0, 0), (-1, -1), 0.25, "gray"), ("VALIGN", (0, 0), (-1, -1), "TOP")]
    return Table(cells, _column_widths(cells), style=rules, repeatRows=1)


def _column_widths(cells: list[list[Paragraph]]) -> list[float]:
    """Give each column room for its longest word, and share the rest by its number of words."""
    columns = list(zip(*cells, strict=True))
    least = [_PADDING + max(cell.minWidth() for cell in column) for column in columns]
    spaces = [1 + max(cell.getPlainText().count(" ") for cell in column) for column in columns]
    spare = (_WIDTH - sum(least)) / sum(spaces)
    return [width + spare * count for width, count in zip(least, spaces, strict=True)]


def _marked_up(node: SyntaxTreeNode) -> str:
    """Convert a node's text to ReportLab's markup. A link to a file shows that file's path."""
    if node.type == "softbreak":
        return " "
    text = "".join(map(_marked_up, node.children)) if node.children else escape(node.content)
    if node.type in _INLINE:
        return f'<font name="{_INLINE[node.type]}">{text}</font>'
    if node.type != "link" or (target := str(node.attrs["href"])).startswith("#"):
        return text
    if target.startswith("http"):
        return f'<a href="{escape(target)}" color="navy">{text}</a>'
    return f"{text} ({escape(target.partition('#')[0])})"
