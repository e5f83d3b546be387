"""From the bytes of an .rds or .RData file to plain vectors and lists. rdata parses; no R code is run."""

import codecs
import warnings
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from garchcli.errors import DataError
from garchcli.wording import reason

if TYPE_CHECKING:
    from rdata.parser import RObject as ParsedNode

_LATIN1_FLAG, _UTF8_FLAG = 4, 8
_MISSING_INTEGER64 = np.iinfo(np.int64).min
_ALWAYS_EXPANDED = 100_000  # the length up to which a sequence such as 1:n is written out


class RObject(NamedTuple):
    """An R vector or list, with its attributes."""

    values: Any  # an array of floats, a list of text, or a list of `RObject`
    attributes: dict[str, "RObject"]

    def attribute(self, name: str) -> list[Any]:
        """Return the values of an attribute, or an empty list if the object does not have it."""
        return list(self.attributes[name].values) if name in self.attributes else []

    def has_any_attribute(self, *names: str) -> bool:
        return any(name in self.attributes for name in names)

    def has_class(self, name: str) -> bool:
        return name in self.attribute("class")

    def members(self) -> list[tuple[str, "RObject"]]:
        """Return the members of a list, each with its name, which may be empty."""
        names = self.attribute("names") or [""] * len(self.values)
        return list(zip(names, self.values, strict=False))

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.values, np.ndarray)

    @property
    def is_list(self) -> bool:
        return not self.is_numeric and len(self.values) > 0 and isinstance(self.values[0], RObject)


def parse_r_file(content: bytes, title: str, encoding: str | None) -> RObject:
    """Return the object in an .rds file, or a list of those in a workspace.

    Text that is not marked as UTF-8 or Latin-1 is in the given encoding, or else in the stated one.
    """
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    expand = partial(_expand_sequence, max_length=max(_ALWAYS_EXPANDED, len(content)))
    constructors: dict[bytes, Any] = {
        **DEFAULT_ALTREP_MAP,
        b"compact_intseq": expand,
        b"compact_realseq": expand,
    }
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = parse_data(content, altrep_constructor_dict=constructors)
            return _from_parsed(parsed.object, encoding or _known_encoding(parsed.extra.encoding))
    except Exception as error:  # a damaged file can fail in any way
        if content.startswith(b"RD"):
            raise DataError(
                f"{title} is an R workspace that is damaged, or holds an object that cannot be read, "
                f"such as a function or a fitted model ({reason(error)})",
                "In R, load() it, and save the data alone with saveRDS() or write.csv().",
            ) from None
        raise DataError(
            f"{title} is not a readable R file ({reason(error)})", "In R, save the data with write.csv()."
        ) from None


def _expand_sequence(state: "ParsedNode", max_length: int) -> tuple[Any, np.ndarray]:
    """Return the type and the values of a sequence, which R stores as its length, its start and its step.

    One that has more values than the file has bytes is no column of data, and is left empty.
    """
    from rdata.parser import RObjectInfo, RObjectType

    length, start, step = state.value
    values = start + step * np.arange(length if length <= max_length else 0)
    return RObjectInfo(RObjectType.REAL, object=False, attributes=False, tag=False, gp=0, reference=0), values


def _known_encoding(name: str | None) -> str:
    """Return Python's name for the encoding that a file states, or UTF-8 if it states none that is known."""
    try:
        known_name = codecs.lookup(name or "utf-8").name
    except LookupError:
        return "utf-8"
    return "utf-8" if known_name == "ascii" else known_name  # under the C locale, R keeps any bytes


def _from_parsed(node: "ParsedNode", encoding: str) -> RObject:
    """Return a node of rdata's parse tree as a plain object. Functions and the like become empty ones."""
    node = node.referenced_object or node
    attributes = _read_pairlist(node.attributes, encoding)
    match node.info.type.name:
        case "REAL" if RObject([], attributes).has_class("integer64"):  # integers in the bits of doubles
            integers = np.asarray(node.value, np.float64).view(np.int64)
            return RObject(np.where(integers == _MISSING_INTEGER64, np.nan, integers), attributes)
        case "REAL" | "INT" | "LGL":
            return RObject(np.ma.filled(node.value.astype(np.float64), np.nan), attributes)
        case "STR":
            return RObject([_read_text(item, encoding) for item in node.value], attributes)
        case "VEC":
            return RObject([_from_parsed(item, encoding) for item in node.value], attributes)
        case "LIST":  # the objects of a workspace
            members = _read_pairlist(node, encoding)
            return RObject(list(members.values()), {"names": RObject(list(members), {})})
        case "S4":  # its slots are its attributes
            return RObject([], attributes)
    return RObject([], {})


def _read_pairlist(node: "ParsedNode | None", encoding: str) -> dict[str, RObject]:
    """Return the named members of a pairlist, which is R's linked list."""
    members = {}
    while node is not None and node.info.type.name == "LIST":
        value, rest = node.value
        if node.tag is not None:
            symbol = node.tag.referenced_object or node.tag
            members[_read_text(symbol.value, encoding)] = _from_parsed(value, encoding)
        node = rest
    return members


def _read_text(node: "ParsedNode", native_encoding: str) -> str:
    if node.info.gp & _UTF8_FLAG:
        encoding = "utf-8"
    else:
        encoding = "cp1252" if node.info.gp & _LATIN1_FLAG else native_encoding
    return (node.value or b"").decode(encoding, errors="replace")
