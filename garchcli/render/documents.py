"""The formats in which tables go to a paper or a page. Each loads only its own library."""

from collections.abc import Sequence

from garchcli.render.table import Table


def rendered(tables: Sequence[Table], format: str, digits: int | None = None) -> bytes:
    """Return the content of a file of markdown, latex, html, docx or xlsx."""
    if format == "docx":
        from garchcli.render.word import document

        return document(tables, digits)
    if format == "xlsx":
        from garchcli.render.excel import workbook

        return workbook(tables, digits)
    if format == "html":
        from garchcli.render.html import tables_page

        text = tables_page(tables, digits)
    elif format == "latex":
        from garchcli.render.latex import latex

        text = latex(tables, digits)
    else:
        from garchcli.render.text import markdown

        text = "\n\n".join(markdown(table, digits) for table in tables)
    return text.encode(errors="replace") + b"\n"
