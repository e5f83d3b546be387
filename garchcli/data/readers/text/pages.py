"""One table in several pages that repeat its header, as when downloads are put one after the other."""

from collections.abc import Iterator

import numpy as np

from garchcli.data.cells.kinds import Kind, kind_of
from garchcli.data.cells.raw_table import Candidates, RawTable, readable_tables
from garchcli.notices import note


def joined_pages(candidates: Candidates) -> RawTable | None:
    """Return tables that stand one below the other as one, if each continues the first, and otherwise None.

    They must have the same header and no title of their own, and must agree wherever they share a date.
    """
    pages = readable_tables(candidates)
    if len(pages) < len(candidates):
        return None
    first = pages[0]
    if any(page.headings != first.headings or page.preamble != first.preamble for page in pages):
        return None
    columns = range(len(first.headings))
    date_column = next((column for column in columns if kind_of(first.cell(0, column)) is Kind.DATE), None)
    if date_column is None:
        return None
    whole = _Pages(pages)
    _, first_rows, date_numbers = np.unique(whole.column(date_column), return_index=True, return_inverse=True)
    first_rows = first_rows[date_numbers]
    page_numbers = np.repeat(np.arange(len(pages)), [page.row_count for page in pages])
    repeats_earlier_page = page_numbers != page_numbers[first_rows]
    if repeats_earlier_page.any():
        for cells in map(whole.column, columns):
            if (cells != cells[first_rows])[repeats_earlier_page].any():
                return None
    return whole


class _Pages(RawTable):
    """The rows of several tables that have the same columns."""

    def __init__(self, pages: list[RawTable]) -> None:
        first, last = pages[0], pages[-1]
        super().__init__(first.title, first.headings, sum(page.row_count for page in pages))
        self._pages = pages
        self.aliases = first.aliases
        self.bottom_headings = first.bottom_headings
        self.preamble = first.preamble
        self.separator = first.separator
        self.layout = first.layout
        earlier = [notice for page in pages[:-1] for notice in page.notices if notice.code != "second_table"]
        text = f"the file has {len(pages)} parts with the same header, which were read as one table"
        remedy = "To read only one of them, give its number with `--sheet NAME`."
        self.notices = [*earlier, note("header_repeated", text, remedy), *last.notices]

    def chunks(self, column: int) -> Iterator[np.ndarray]:
        for page in self._pages:
            yield from page.chunks(column)

    def row_name(self, row: int) -> str:
        for page in self._pages:
            if row < page.row_count:
                break
            row -= page.row_count
        return page.row_name(row)
