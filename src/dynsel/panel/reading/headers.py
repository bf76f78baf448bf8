"""Find the header of a text file or a sheet when no column was named."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from operator import itemgetter

from dynsel.errors import PanelError
from dynsel.panel.reading.rows import Row, is_blank, start_with_row_names

_NUMBER = re.compile(r"-?[0-9][0-9.,]*")


def header_names(readings: Mapping[str, Iterable[Row]]) -> list[str]:
    """From a file's first rows, as split by each delimiter. The right one gives even rows."""
    tables = {mark: _of_usual_width(rows) for mark, rows in readings.items()}
    # Spaces part the words of any title or label, so they come last.
    mark = max(tables, key=lambda m: (bool(tables[m]) and m != " ", len(tables[m])))
    fullest = max(map(len, tables[mark]), default=0)
    # A title has fewer cells. A header may lack one, above the rows' own numbers.
    names = next((cells for cells in tables[mark] if len(cells) >= max(2, fullest - 1)), [])
    if not any(character.isalpha() for character in "".join(names)):
        raise PanelError(
            "No row of column names was found. Add one, or name the `outcome`, `unit` and `time`."
        )
    return names


def _heads_row_names(above: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Tell whether the row `above` is a header from R's `write.table`, rather than a title."""
    has_data = any(_NUMBER.fullmatch(cell) for cell in rows[0])
    return has_data and start_with_row_names(rows, len(above))


def _of_usual_width(rows: Iterable[Row]) -> list[list[str]]:
    """The filled cells of those rows, if they have several columns."""
    filled = [cells for _, cells in sorted(rows, key=itemgetter(0)) if not is_blank(cells)]
    widths = Counter(map(len, filled))
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    kept = [cells for cells in filled if len(cells) == usual > 1]
    if kept and (first := filled.index(kept[0])) and _heads_row_names(filled[first - 1], kept):
        kept.insert(0, filled[first - 1])
    return [[cell.strip() for cell in cells if cell.strip()] for cells in kept]
