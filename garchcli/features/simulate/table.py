"""Simulated paths as columns, with a row for each path and period."""

from collections.abc import Iterator

import numpy as np

from garchcli.features.simulate.simulate import SimulatedPaths
from garchcli.notices import Level, Place
from garchcli.prediction.simulator import Block
from garchcli.render.table import Layout, Table


def tabulate(paths: SimulatedPaths) -> Table:
    """Return all rows as one table, for the formats that cannot be written block by block."""
    # A workbook or a table of text shows a warning only if its place is below the table.
    notices = [
        notice._replace(place=Place.BELOW) if notice.level is Level.WARNING else notice
        for notice in paths.notices
    ]
    headings = {"path": "Path", "t": "Period", "y": "Value", "variance": "Variance"}
    headings |= {f"variance_{name}": f"Variance of {name}" for name in paths.series}
    return Table("Simulated paths", dict(all_columns(paths)), {"seed": paths.seed}, notices, Layout(headings))


def all_columns(paths: SimulatedPaths) -> dict[str, np.ndarray]:
    blocks = list(column_blocks(paths))
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def column_blocks(paths: SimulatedPaths) -> Iterator[dict[str, np.ndarray]]:
    """Yield the columns of each block of rows as soon as it is drawn."""
    for block in paths.blocks():
        yield _block_columns(block, paths)


def _block_columns(block: Block, paths: SimulatedPaths) -> dict[str, np.ndarray]:
    """Return the block's rows, one path after another. Paths and periods are numbered from 1."""
    series_count, path_count, period_count = block.y.shape
    path_numbers = block.first_path + 1 + np.arange(path_count)
    period_numbers = block.first_period + 1 + np.arange(period_count)

    columns = {}
    if paths.path_count > 1:
        columns["path"] = np.repeat(path_numbers, period_count)
    columns["t"] = np.tile(period_numbers, path_count)
    for name, y in zip(paths.series, block.y, strict=True):
        columns["y" if series_count == 1 else name] = y.ravel()
    if paths.with_variances:
        for name, variance in zip(paths.series, block.variance, strict=True):
            columns["variance" if series_count == 1 else f"variance_{name}"] = variance.ravel()
    for name, values in block.others.items():  # such as a realized measure
        columns[name] = values.ravel()
    return columns
