"""The three shapes of a table of estimates.

One fit of one series has a column for each of its statistics. Several models or series have a column each,
with the standard errors under the estimates. Many series have a row each.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from string import ascii_uppercase

from garchcli.estimation.settings import Settings
from garchcli.features.common.titles import full_name, model_name
from garchcli.features.fit.document.cells import Cells
from garchcli.features.fit.document.content import ShownFit, Style
from garchcli.features.fit.document.names import Names
from garchcli.features.fit.document.notes import Notes
from garchcli.features.fit.document.rows import Coefficient, Panel, Place, Quantity, Rows, Statistic
from garchcli.notices import Notice
from garchcli.render.footnotes import in_words
from garchcli.render.mathematics import joined, math
from garchcli.render.table import Arrangement, Cell, Row, panel_heading, spanning

_STUB_HEADING = "Parameter"
_MOST_SERIES_IN_COLUMNS = 8  # more would not fit across a page

_CellMaker = Callable[[Coefficient | Statistic | None], Cell]


def arrange(
    fits: Sequence[ShownFit], style: Style, further_notes: Sequence[Notice], digits: int | None
) -> Arrangement:
    """Return the cells and the notes of these fits for a document."""
    return _Arranger(fits, style, digits).arrangement(list(map(in_words, further_notes)))


class _Arranger:
    def __init__(self, fits: Sequence[ShownFit], style: Style, digits: int | None) -> None:
        self.fits = fits
        self.style = style
        self.names = Names(style.rename, [shown.fit for shown in fits])
        self.cells = Cells(style, digits)
        self.columns = [place for shown in fits for place in self._columns_of(shown)]
        self.series_count = len({(place.series, place.shown.fit.origin.group) for place in self.columns})
        self.is_one_fit = len(self.columns) == 1 and not fits[0].heading
        self.has_series_in_rows = self.series_count > _MOST_SERIES_IN_COLUMNS
        # An interval at another level than the usual one was asked for, so it is shown.
        self.has_intervals = any(shown.fit.settings.level != Settings.level for shown in fits)

        rows = Rows(fits, style, self.names, pairs_in_labels=self.has_series_in_rows)
        self.estimates = rows.estimates()
        self.statistics = rows.statistics()
        self.notes = Notes(fits, style, self.names, [*self.estimates, *self.statistics])

    def _columns_of(self, shown: ShownFit) -> list[Place]:
        """Return a column for each series. Stata's names include the series, and so need only one."""
        series = shown.fit.model.series
        if len(series) > 1 and not self.style.has_symbols:
            return [Place(shown, None)]
        return [Place(shown, name) for name in series]

    def arrangement(self, further_notes: Sequence[str]) -> Arrangement:
        notes = self.notes
        if self.is_one_fit:
            head, sections = self._one_fit()
            legend = notes.stars()
        else:
            head, sections = self._series_in_rows() if self.has_series_in_rows else self._series_in_columns()
            legend = [*notes.parentheses(with_intervals=self.has_intervals), *notes.stars()]
        if not self.has_series_in_rows:
            legend += notes.columns_of_systems()
        if len(self.fits) == 1 and not self.fits[0].heading:
            head[-1][0] = head[-1][0]._replace(footnotes=self._doubts_about_parameters(self.fits[0]))
        paragraphs = notes.paragraphs(legend, further_notes)
        self.names.check()
        alignment = "l".ljust(len(head[0]), "r")  # the labels, and then the numbers
        return Arrangement(head, sections, alignment, paragraphs)

    def _doubts_about_parameters(self, shown: ShownFit) -> tuple[Notice, ...]:
        """Return the doubts that name a parameter. A lone fit's other doubts need no mark on a cell."""
        pairs = zip(self.notes.doubts_of(shown), shown.fit.doubts, strict=True)
        return tuple(worded for worded, doubt in pairs if in_words(worded) != in_words(doubt))

    def _panels(self, rows_of: Callable[[Quantity], Iterator[Row]], width: int) -> list[list[Row]]:
        """Return a section for each panel, under a lettered heading."""
        sections = []
        by_panel = groupby([*self.estimates, *self.statistics], lambda quantity: quantity.panel)
        for letter, (panel, quantities) in zip(ascii_uppercase, by_panel, strict=False):
            heading = panel_heading(f"Panel {letter}: {self.names(panel.value)}", width)
            sections.append([heading, *(row for quantity in quantities for row in rows_of(quantity))])
        return sections

    # One fit of one series.

    def _one_fit(self) -> tuple[list[Row], list[list[Row]]]:
        (place,) = self.columns
        settings = place.shown.fit.settings
        headings = {
            "se": "Std. error",
            "z": math("z"),
            "p": joined(math("p"), "-value"),
            "ci_low": f"{settings.level:g}% lower",
            "ci_high": f"{settings.level:g}% upper",
        }
        if settings.vce == "none":
            headings = {}
        head = [Cell(self.names(text)) for text in (_STUB_HEADING, "Estimate", *headings.values())]

        def rows_of(quantity: Quantity) -> Iterator[Row]:
            value = quantity.values[place]
            fields = [self.cells.of_field(value, field) for field in headings]
            yield [Cell(quantity.label), self.cells.main(value), *fields]

        return [head], self._panels(rows_of, len(head))

    # A column for each model and series.

    def _series_in_columns(self) -> tuple[list[Row], list[list[Row]]]:
        def rows_of(quantity: Quantity) -> Iterator[Row]:
            return self._lines(Cell(quantity.label), lambda cell_of: self._across_columns(quantity, cell_of))

        return self._head(), self._panels(rows_of, 1 + len(self.columns))

    def _lines(self, label: Cell, cells_by: Callable[[_CellMaker], Row]) -> Iterator[Row]:
        """Yield a row of numbers, and any rows of their standard errors and intervals."""
        yield [label, *cells_by(self.cells.main)]
        makers = [self.cells.parenthesised]
        if self.has_intervals:
            makers.append(self.cells.interval)
        for cells in map(cells_by, makers):
            if any(cell.text for cell in cells):
                yield [Cell(), *cells]

    def _across_columns(self, quantity: Quantity, cell_of: _CellMaker) -> Row:
        """Return a quantity's cells. A number that a fit's series share is centred under them."""
        cells: Row = []
        for shown in self.fits:
            places = self._columns_of(shown)
            if shared := quantity.values.get(Place(shown, None)):
                cells += spanning(cell_of(shared), len(places))
            else:
                cells += [cell_of(quantity.values.get(place)) for place in places]
        return cells

    def _head(self) -> list[Row]:
        """Return the rows that tell the columns apart. The first marks each fit that has doubts."""
        models = [place.shown.fit.model for place in self.columns]
        distributions = [model.error_distribution.title for model in models]
        series = [self._series_heading(place) for place in self.columns]
        has_headings = any(shown.heading for shown in self.fits)

        head = [self._row_of_headings()] if has_headings else []
        if len(set(distributions)) > 1:
            head.append(self._merged([self.names(model_name(model)) for model in models]))
            head.append(self._merged_within_fits([self.names(title) for title in distributions]))
        elif has_headings or len({full_name(model) for model in models}) > 1:
            head.append(self._merged([self.names(full_name(model)) for model in models]))
        if self.series_count > 1 or not head:
            marks_doubts = not has_headings and len(self.fits) > 1
            cells = [
                Cell(text, footnotes=self.notes.doubts_of(place.shown) if marks_doubts else ())
                for text, place in zip(series, self.columns, strict=True)
            ]
            head.append([Cell(), *cells])
        head[-1][0] = Cell(self.names(_STUB_HEADING))
        return head

    def _series_heading(self, place: Place) -> str:
        fit = place.shown.fit
        if place.series is None:
            return f"{len(fit.model.series)} series"
        return self.names.of_series(fit, place.series)

    def _row_of_headings(self) -> Row:
        row = [Cell()]
        for shown in self.fits:
            heading = Cell(self.names(shown.heading), footnotes=self.notes.doubts_of(shown))
            row += spanning(heading, len(self._columns_of(shown)))
        return row

    def _merged(self, texts: Sequence[str]) -> Row:
        """Return a row of the head, in which neighbours with the same text share one cell."""
        row = [Cell()]
        for text, run in groupby(texts):
            row += spanning(Cell(text), len(list(run)))
        return row

    def _merged_within_fits(self, texts: Sequence[str]) -> Row:
        row = [Cell()]
        fits = [place.shown for place in self.columns]
        for (_, text), run in groupby(zip(fits, texts, strict=True)):
            row += spanning(Cell(text), len(list(run)))
        return row

    # A row for each series.

    def _series_in_rows(self) -> tuple[list[Row], list[list[Row]]]:
        """Return a column for each quantity that series have, and under them a row for each shared one."""
        quantities = [*self.estimates, *self.statistics]
        of_series = [quantity for quantity in quantities if any(place.series for place in quantity.values)]
        panels = [self.names(quantity.panel.value) for quantity in of_series]
        labels = [Cell(quantity.label) for quantity in of_series]
        head = [self._merged(panels), [Cell(self.names("Series")), *labels]]

        series_rows = [row for place in self.columns for row in self._rows_of_series(place, of_series)]
        sections = [series_rows]
        for shown in self.fits:
            place = Place(shown, None)
            shared = [quantity for quantity in quantities if place in quantity.values]
            for panel, members in groupby(shared, lambda quantity: quantity.panel):
                rows = [row for member in members for row in self._shared_rows(member, place, len(of_series))]
                sections.append([self._shared_heading(shown, panel, len(head[0])), *rows])
        return head, sections

    def _rows_of_series(self, place: Place, quantities: Sequence[Quantity]) -> Iterator[Row]:
        shown = place.shown
        label = self._series_heading(place)
        if shown.heading:
            label = f"{self.names(shown.heading)} {label}"
        doubts = self.notes.doubts_of(shown) if len(shown.fit.model.series) == 1 else ()
        values = [quantity.values.get(place) for quantity in quantities]
        return self._lines(Cell(label, footnotes=doubts), lambda cell_of: list(map(cell_of, values)))

    def _shared_rows(self, quantity: Quantity, place: Place, column_count: int) -> Iterator[Row]:
        values = [quantity.values[place], *[None] * (column_count - 1)]
        return self._lines(Cell(quantity.label), lambda cell_of: list(map(cell_of, values)))

    def _shared_heading(self, shown: ShownFit, panel: Panel, width: int) -> Row:
        of_fit = f" of {self.names(shown.heading)}" if shown.heading else ""
        return panel_heading(f"{self.names(panel.value)}{of_fit}, all series", width)
