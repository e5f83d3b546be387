"""Writing a report to a file, with the same content as the command's -o."""

import os
import warnings

from garchcli.data import atomic_write
from garchcli.data.writers import DATA_FORMATS, FORMAT_BY_ENDING
from garchcli.data.writers.delimited import write_csv
from garchcli.data.writers.stata import write_dta
from garchcli.errors import UsageError
from garchcli.features.common.options import DIGITS, DocumentOptions
from garchcli.features.common.saved_models import (
    ModelBatch,
    data_files,
    is_saved_model,
    json_line,
    load_entries,
)
from garchcli.notices import Interface, Messages
from garchcli.options import StrPath, does_not_apply, integer
from garchcli.render.documents import rendered
from garchcli.render.lines import as_text
from garchcli.render.table import Table
from garchcli.render.text import table_lines
from garchcli.wording import listing, plain

_FORMATS = FORMAT_BY_ENDING | {".txt": "table"}


def save_table(
    table: Table, path: StrPath, digits: int | None, inputs: list[str], options: DocumentOptions
) -> None:
    """Write the table, unless that would replace one of the `inputs` or the data of a model among them."""
    name = os.fsdecode(path)
    format = _FORMATS.get(os.path.splitext(name)[1].lower())
    if format is None:
        endings = listing(list(_FORMATS), len(_FORMATS))
        raise UsageError(f"a table cannot be written to {plain(name)}", f"The known endings are {endings}.")
    if format in DATA_FORMATS and digits is not None:
        raise does_not_apply("digits", f"{format} output has full precision", "Leave it out.")
    options.refuse_unless_document(format)
    models = [
        ModelBatch(load_entries(file)) for file in inputs if os.path.isfile(file) and is_saved_model(file)
    ]
    protected = [*inputs, *(file for batch in models for file in data_files(batch))]
    with atomic_write(path, protect=protected) as file:
        if format == "csv":
            write_csv(file, [table.columns])
        elif format == "dta":
            write_dta(file, [table.columns])
        else:
            file.write(document(options.applied_to(table), format, digits))


def warn_of_omitted_doubts(table: Table, options: DocumentOptions) -> None:
    """Issue a UserWarning, at the line that called a report's method, if the document will lack doubts."""
    for message in Messages(options.notes_on_omitted_doubts(table.notices), Interface.PYTHON).notes:
        warnings.warn(message, stacklevel=3)


def document(table: Table, format: str, digits: int | None) -> bytes:
    """Return the content of a file of JSON, of plain text, or of one of the formats for papers."""
    if digits is not None:
        digits = DIGITS.parsed("digits", integer("digits", digits))
    if format == "json":
        return json_line(table.to_dict()).encode() + b"\n"
    if format == "table":
        return as_text(table_lines(table, digits)).encode(errors="replace") + b"\n"
    return rendered([table], format, digits)
