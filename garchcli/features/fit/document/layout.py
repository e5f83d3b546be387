"""Giving a table of fits its layout for documents."""

from collections.abc import Sequence
from dataclasses import replace

from garchcli.features.common.titles import series_name
from garchcli.features.fit.document.content import ShownFit, Style
from garchcli.notices import Notice
from garchcli.render.table import Arrangement, Table
from garchcli.wording import listing


def for_documents(
    table: Table, fits: Sequence[ShownFit], style: Style, further_notes: Sequence[Notice] = ()
) -> Table:
    """Return the table with a layout that shows these fits as a paper does. Its data stays as it is."""

    def paper(digits: int | None) -> Arrangement:
        from garchcli.features.fit.document.arrangement import arrange  # CSV needs none of it

        return arrange(fits, style, further_notes, digits)

    fit = fits[0].fit
    renamed_series = listing([style.rename.get(name, name) for name in fit.model.series])
    title = table.title
    if series_name(fit) == listing(fit.model.series):
        title = title.replace(f" of {series_name(fit)}", f" of {renamed_series}", 1)
    return replace(table, title=title).with_layout(paper=paper, sheet_has_columns=not style.is_chosen)
