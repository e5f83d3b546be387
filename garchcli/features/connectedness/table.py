"""The table of connectedness, and the rows of the rolling indices."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from garchcli.features.connectedness.connectedness import Connectedness, RollingConnectedness
from garchcli.notices import Notice, caption, remark
from garchcli.render.table import Arrangement, Cell, Columns, JsonShape, Layout, Row, Table, cells
from garchcli.wording import count, plain

_USUAL_DECIMALS = 2


def tabulate(result: Connectedness) -> Table:
    """Return a row for each receiving series. In print, what each series sends stands under its column."""
    names = result.series.names
    indices = result.indices
    columns: Columns = {"series": names}
    columns |= {f"from_{name}": shares for name, shares in zip(names, result.shares.T, strict=True)}
    columns |= {"from": indices.from_others, "to": indices.to_others, "net": indices.net}
    return Table(
        f"Connectedness of {len(names):,} series, in percent",
        columns,
        _facts(result),
        notices=[*_captions(result), *result.notices, *_remarks(result)],
        layout=Layout(arrange=partial(_arranged, result)),
        json=JsonShape(has_columns=False),
    )


def _facts(result: Connectedness) -> dict[str, object]:
    series, indices = result.series, result.indices
    series_count = len(series.names)
    facts: dict[str, object] = {
        "series": series.names,
        "first": series.time.label(0),
        "last": series.time.label(-1),
        "nobs": len(series.y),
        "lags": result.lags,
        "horizon": result.horizon,
        "table": result.shares,
        "to": indices.to_others,
        "from": indices.from_others,
        "net": indices.net,
        "total": float(indices.total),
        "corrected_total": float(indices.total) * series_count / (series_count - 1),
    }
    if rolling := result.rolling:
        facts["window"] = rolling.window
        facts["rolling"] = {
            "date": cells(rolling.time.values),
            "total": rolling.indices.total,
            **{
                key: dict(zip(series.names, values.T, strict=True))
                for key, values in _directions(rolling).items()
            },
        }
    return facts


def _directions(rolling: RollingConnectedness) -> dict[str, np.ndarray]:
    indices = rolling.indices
    return {"to": indices.to_others, "from": indices.from_others, "net": indices.net}


def _arranged(result: Connectedness, digits: int | None) -> Arrangement:
    """Return Diebold and Yilmaz's layout: the shares, their sums beside and below them, and the total."""
    decimals = _USUAL_DECIMALS if digits is None else digits

    def row(label: str, values: Iterable[float]) -> Row:
        return [Cell(label), *(Cell(f"{value:z.{decimals}f}", float(value)) for value in values)]

    names = list(map(plain, result.series.names))
    indices = result.indices
    head = [Cell("Receiver"), *map(Cell, names), Cell("From others")]
    shares = [
        row(name, [*received, from_others])
        for name, received, from_others in zip(names, result.shares, indices.from_others, strict=True)
    ]
    sums = [
        [*row("To others", indices.to_others), Cell()],
        [*row("Net", indices.net), Cell()],
    ]
    label, total = row("Total", [float(indices.total)])
    sums.append([label, *[Cell()] * len(names), total])
    return Arrangement([head], [shares, sums], "l" + "r" * (len(names) + 1))


def _captions(result: Connectedness) -> Iterator[Notice]:
    series = result.series
    yield caption("model", f"Model: VAR({result.lags}) of {series.description}")
    dates = f"{series.time.label(0)} to {series.time.label(-1)}"
    yield caption("sample", f"Sample: {dates} ({count(len(series.y), 'observation')})")


def _remarks(result: Connectedness) -> Iterator[Notice]:
    yield remark(
        "shares",
        f"A row splits a series' {result.horizon}-step forecast error variance by the source of the shock.",
    )
    yield remark("net", "Net is what a series sends less what it receives. Total is the mean received.")
    if result.rolling and np.isfinite(total := result.rolling.indices.total).any():
        time = result.rolling.time
        lowest = int(np.nanargmin(total))
        highest = int(np.nanargmax(total))
        yield remark(
            "rolling",
            f"In windows of {result.rolling.window:,}, the total runs from {total[lowest]:.1f} "
            f"({time.label(lowest)}) to {total[highest]:.1f} ({time.label(highest)}).",
        )


def rolling_table(names: list[str], rolling: RollingConnectedness) -> Table:
    """Return a row for each window, under the date of its last observation."""
    columns: Columns = {"total": rolling.indices.total}
    for direction, values in _directions(rolling).items():
        columns |= {f"{direction}_{name}": column for name, column in zip(names, values.T, strict=True)}
    time_name = "time" if rolling.time.name in columns else rolling.time.name
    return Table(
        f"Connectedness in windows of {rolling.window:,}",
        {time_name: rolling.time.values, **columns},
        json=JsonShape(has_doubts=False),
        time=rolling.time,
    )
