"""Several tables under one set of names. They are joined by date once it is known which columns are used."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from garchcli.data.cells.names import closing_price
from garchcli.data.options import DataOptions
from garchcli.data.readers.sources import Source
from garchcli.data.tables.table import DataTable
from garchcli.data.tables.terms import Term, parse_terms
from garchcli.errors import DataError, UsageError
from garchcli.notices import Notice, note
from garchcli.wording import listing, quote, shorten


class Member(NamedTuple):
    """One table of a panel. Its name, if it has one, also stands for its main column."""

    name: str | None
    table: DataTable

    @property
    def label(self) -> str:
        return self.name or self.table.title


class Panel:
    """Several tables, whose columns are found by name as those of one `DataTable` are.

    In the panel, a member's main column has the member's name. Any other column keeps its name if that is
    unique, and is otherwise called `MEMBER COLUMN`. A position is an index into `names`.
    """

    def __init__(self, members: Sequence[Member], options: DataOptions) -> None:
        self.members = members
        self.options = options
        self.title = listing(list(dict.fromkeys(member.table.title for member in members)), 4)
        self.source = members[0].table.source
        self.files: dict[str, Source] = {
            name: table.source for name, table in members if name and table.source
        }
        self.notices = [notice.about(member.label) for member in members for notice in member.table.notices]
        self._main_columns = {name: self._main_column(name, table) for name, table in members if name}
        self._columns = [(member, column) for member in members for column in member.table.names]
        self.names = self._unique_names()
        self._position_by_name = {name: position for position, name in enumerate(self.names)}
        self._position_by_column = {
            (member.table, column): position for position, (member, column) in enumerate(self._columns)
        }

    @property
    def layout(self) -> dict[str, str]:
        """How each member was read, in words."""
        return {
            f"{member.label} {key}": value
            for member in self.members
            for key, value in member.table.layout.items()
        }

    def numeric_names(self) -> list[str]:
        """Return the names of all the columns that could be modelled."""
        return [name for member in self.members for name in self._numeric_names_of(member)]

    def unreadable(self) -> dict[str, str]:
        """Return the columns that are not all numbers, each with its first bad cell in words."""
        return {
            self._name_in_panel(member, column): fault
            for member in self.members
            for column, fault in member.table.unreadable().items()
        }

    def default_series(self, regressors: Sequence[str]) -> list[str]:
        """Return the series to model if none is named: one from each named file, and all of any other.

        A file's series is its main column: its only numeric one, or its closing price. If it has none, `find`
        raises an error, unless the file is there only for one of the regressors.
        """
        regressor_members = [self.owner(name)[0] for name in regressors]
        names = []
        for member in self.members:
            if member.name is None:
                names += self._numeric_names_of(member)
            elif self._main_columns[member.name] or member not in regressor_members:
                names.append(self.names[self.find(member.name)])
        return names

    def owner(self, name: str) -> tuple[Member, str]:
        """Return the member that holds a column, and the name that the column has there."""
        return self._columns[self.find(name)]

    def main_column_notes(self, names: Sequence[str]) -> list[Notice]:
        """Return a note of which column each member's name among `names` stands for, if there is any."""
        explanations = []
        for name in names:
            member, column = self.owner(name)
            if name == member.name and name.casefold() != column.casefold():
                explanations.append(
                    f"the name {shorten(name)} stands for the column {shorten(column)} of "
                    f"{member.table.title}"
                )
        return [note("main_column", "; ".join(explanations))] if explanations else []

    def unused(self, names: Sequence[str]) -> list[str]:
        """Return the names of the files that hold none of these columns."""
        used = [self.owner(name)[0] for name in names]
        return [member.name for member in self.members if member.name in self.files and member not in used]

    def columns_called(self, text: str) -> list[str]:
        return [self.names[position] for position in self.matches(text)]

    def has_column(self, text: str) -> bool:
        return bool(self.matches(text))

    def terms(self, text: str) -> list[Term]:
        return parse_terms(text, self)

    def with_field(self, text: str) -> list[str]:
        """Return the columns that `text` names in any of the members, as each file has its `Close`."""
        return self.columns_called(text)

    def matches(self, text: str) -> list[int]:
        """Return the positions of the columns that `text` may mean.

        It may be a name in the panel, a member's name alone or beside a column's, or a column of any member.
        """
        if text in self._position_by_name:
            return [self._position_by_name[text]]
        if exact := [position for position, (_, column) in enumerate(self._columns) if column == text]:
            return exact  # this wins over a member's name in another case
        spelling = " ".join(text.split()).casefold()
        for member in self.members:
            if not member.name:
                continue
            name = member.name.casefold()
            if spelling == name:
                main_column = self._main_columns[member.name]
                if main_column:
                    return self._matches_in(member, main_column)
            for column in (spelling.removeprefix(f"{name} "), spelling.removesuffix(f" {name}")):
                positions = self._matches_in(member, column) if column != spelling else []
                if positions:
                    return positions
        return [position for member in self.members for position in self._matches_in(member, text)]

    def find(self, text: str) -> int:
        """Return the position of the one column that `text` means. None or several is an error."""
        positions = self.matches(text)
        if len(positions) == 1:
            return positions[0]
        if positions:
            choices = listing([self.names[position] for position in positions])
            raise DataError(f"the name {quote(text)} matches several columns", f"Choose from {choices}.")
        for name, table in self.members:
            if name and name.casefold() == text.strip().casefold():
                raise _no_main_column_error(name, table)
        raise DataError(
            f"no file and no column is called {quote(text)}",
            f"Choose from {listing(self.numeric_names(), 40)}.",
        )

    def groups(self) -> Iterator[tuple[str, "Panel"]]:
        """Yield each label of --by, and a panel in which that group stands for the member with the groups."""
        grouped = self._grouped_member()
        for label, group in grouped.table.groups():
            yield label, self._with_member_replaced(grouped, Member(grouped.name, group))

    def widen(self, name: str) -> "Panel":
        """Return a panel in which the member with the groups has the named column once for each group."""
        grouped = self._grouped_member()
        owner, column = self.owner(name)
        if owner is not grouped:
            raise UsageError(
                f"the groups of `--by` are in {grouped.table.title}, but the column {shorten(name)} is not",
                "Name a column of the file that holds the groups.",
            )
        return self._with_member_replaced(grouped, Member(None, grouped.table.widen(column)))

    def closing_price(self, names: list[str]) -> str | None:
        return closing_price(names)

    def _main_column(self, name: str, table: DataTable) -> str | None:
        """Return the column that a table's name stands for, if any.

        That is its only numeric column, or else the one of the same name, or else, with --returns, its
        closing price.
        """
        numeric = table.numeric_names()
        if len(numeric) == 1:
            return numeric[0]
        namesakes = [column for column in numeric if column.casefold() == name.casefold()]
        if namesakes:
            return name if name in namesakes else namesakes[0]
        return table.closing_price(numeric) if self.options.returns else None

    def _unique_names(self) -> list[str]:
        """Return the name in the panel of every column of every member."""
        uses = Counter(member_name.casefold() for member_name in self._main_columns)
        uses.update(column.casefold() for _, column in self._columns)
        names = []
        for member, column in self._columns:
            if member.name and self._main_columns[member.name] == column:
                names.append(member.name)
            elif uses[column.casefold()] == 1:
                names.append(column)
            else:
                names.append(f"{member.label} {column}")
        return names

    def _matches_in(self, member: Member, text: str) -> list[int]:
        """Return the positions in the panel of the columns that `text` may mean in one member."""
        return [
            self._position_by_column[member.table, column] for column in member.table.columns_called(text)
        ]

    def _name_in_panel(self, member: Member, column: str) -> str:
        return self.names[self._position_by_column[member.table, column]]

    def _numeric_names_of(self, member: Member) -> list[str]:
        return [self._name_in_panel(member, column) for column in member.table.numeric_names()]

    def _grouped_member(self) -> Member:
        """Return the one member that has the column of --by."""
        grouped = [member for member in self.members if member.table.options.by is not None]
        if len(grouped) > 1:
            raise UsageError(
                "several files have the column of `--by`, but only one may have it",
                "Combine those files into one.",
            )
        return grouped[0]

    def _with_member_replaced(self, old: Member, new: Member) -> "Panel":
        panel = Panel([new if member is old else member for member in self.members], self.options)
        panel.files = self.files
        return panel


def _no_main_column_error(name: str, table: DataTable) -> DataError | UsageError:
    """Return the error for a file's name that was used as a series, but stands for no single column."""
    numeric = table.numeric_names()
    if not numeric:
        return DataError(
            f"{table.title} has no column of numbers", "Use `garch describe` to see how the file is read."
        )
    remedy = f'Name the file and the column together, as in "{shorten(name)} {shorten(numeric[0])}".'
    if table.closing_price(numeric):
        remedy += " For the closing price, it is enough to add `--returns log`."
    return UsageError(f"{table.title} has several numeric columns ({listing(numeric)})", remedy)


def table_holding(data: DataTable | Panel, name: str) -> tuple[DataTable, str]:
    """Return the table or block that holds a column, and the name that the column has there."""
    if isinstance(data, Panel):
        member, name = data.owner(name)
        data = member.table
    return next((block for block in data.blocks() if name in block.names), data), name
