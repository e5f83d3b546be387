"""Shorthand for the tests of the data layer."""

from garchcli.data import DataOptions, make_sample, open_table


def table_of(folder, content, **options):
    """Open `content`, text or bytes, from a file whose name says nothing of its format."""
    path = folder / "input"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return open_table(path, DataOptions(**options))


def sample_of(table, *series, x=(), for_fit=False):
    def terms(names):
        return [term for name in names for term in table.terms(name)]

    return make_sample(table, terms(series), terms(x), for_fit=for_fit)


def values_of(table, name="y"):
    return sample_of(table, name).y[0].tolist()


def remarks_of(*things):
    return "\n".join(remark for thing in things for remark in thing.notes + thing.warnings)
