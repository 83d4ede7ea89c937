"""CSV and plain text: a matrix among titles and labels, or an edge list under a header."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rrm.core import InputError
from rrm.io.formats.text import parsing
from rrm.io.formats.text.edge_tables import column_key, could_be_edges, read_edge_table
from rrm.io.formats.text.parsing import NumberReader, Row, is_number
from rrm.io.options import ReadOptions
from rrm.io.variables import FileVariables, Index, Variable

SIDES = {
    "tx": re.compile(r"(tx|transmitter|sender)(?![a-z])", re.I),
    "rx": re.compile(r"(rx|receiver|empf\w+)(?![a-z])", re.I),
}


def open_text(path: Path, options: ReadOptions) -> FileVariables:
    rows, delimiter = parsing.split_rows(parsing.read_text(path))
    description = f"text, separated by {parsing.DELIMITERS.get(delimiter, repr(delimiter))}"
    if options.layout != "matrix":
        for index, row in enumerate(rows[:100]):
            if _is_edge_header(row, rows[index + 1 : index + 20]):
                body = [row for row in rows[index + 1 :] if not row.is_comment]
                body = _without_footer(body, math.inf if delimiter == " " else 3)
                columns = read_edge_table(row, body, NumberReader(body, delimiter, options.decimal))
                return FileVariables(description, columns, is_table=True)
    header, body = _find_body([row for row in rows if not row.is_comment], _is_any_shape(options))
    numbers = NumberReader(body, delimiter, options.decimal)
    variable, axes = _read_matrix(header, body, numbers, options)
    return FileVariables(description, [variable], labelled_axes=axes)


def _is_any_shape(options: ReadOptions) -> bool:
    """Cells, one transmitter and flattened matrices give tables that need not be square."""
    return options.serving is not None or set(options.axes or "") not in (set(), {"tx", "rx"})


def _is_edge_header(row: Row, following: Sequence[Row]) -> bool:
    """A title can mention tx and rx too, but has no numbers lined up below them."""
    keys = [column_key(cell) for cell in row.cells]
    if keys.count("tx") != 1 or keys.count("rx") != 1:
        return False
    for below in following:
        if not below.is_comment and any(map(is_number, below.cells)):
            break
        if {"tx", "rx"} <= set(map(column_key, below.cells)):
            return False
    else:
        return True
    # The row below may lack its last cells, or start with an index that has no heading.
    widths = [len(keys)] if row.is_comment else range(2, len(keys) + 2)
    fraction = re.compile(r".*\d[.,]\d*[1-9]\d*(e-\d+)?|.*e-\d+", re.I)
    ends = [cell for key, cell in zip(keys, below.cells, strict=False) if key in ("tx", "rx")]
    return len(below.cells) in widths and not all(map(fraction.fullmatch, ends))


def _is_data(row: Row) -> bool:
    """Numbers at least match the words, leaving aside a label in front."""
    cells = [cell for cell in row.cells if cell]
    numbers = sum(map(is_number, cells[:50]))
    words = len(cells[:50]) - numbers
    return numbers > 0 and (numbers >= words if is_number(cells[0]) else numbers >= max(words, 1))


def _without_footer(rows: list[Row], width: float = math.inf) -> list[Row]:
    """Closing words are dropped, unless they fill `width` cells, as a row of errors does."""
    end = len(rows)
    while end and len(cells := rows[end - 1].cells) < width and not any(map(is_number, cells)):
        end -= 1
    return rows[:end]


def _find_body(rows: list[Row], any_shape: bool) -> tuple[Row | None, list[Row]]:
    """The rows of numbers, and the row above them, which may be a title or the labels."""
    rows = _without_footer(rows)
    widths = Counter(len(row.cells) for row in reversed(rows) if _is_data(row))
    if not widths:
        raise InputError("there is no table of numbers in this text")
    width = widths.most_common(1)[0][0]

    def starts_body(row: Row) -> bool:
        # A line such as "Hall 3" is a title, unless it is as wide as the table.
        label = next(cell for cell in row.cells if cell)
        if any_shape and len(row.cells) == width and is_number(label) and _whole(label) < 0:
            return True  # a damaged row, which nothing would miss if it passed for a header
        return _is_data(row) and (is_number(label) or len(row.cells) == width)

    start = next(index for index, row in enumerate(rows) if starts_body(row))
    header, body = rows[start - 1] if start else None, rows[start:]
    top = body[0].cells
    has_corner = len(top) == width and not is_number(top[0]) and all(map(str.isdigit, top[1:]))
    is_indented = len(top) == width - 1 and _counts(top)
    is_title = len(body) == width + 1 and not is_number(top[0]) and is_number(body[1].cells[0])
    is_above = is_indented or (is_title and top[0]) or (has_corner and _is_header(body))
    if len(body) > 1 and is_above:
        header, body = body[0], body[1:]
    for line, cells, _ in body:
        if len(cells) != width:
            raise InputError(f"line {line} has {len(cells)} cells, but other rows have {width}")
    return header, body


def _is_header(rows: Sequence[Row]) -> bool:
    """Whether the first row's whole numbers, after a corner that is no number, are labels."""
    labels = rows[0].cells[1:]
    if not any(row.cells[0] for row in rows):
        return False  # an empty margin, not a corner
    is_one_too_many = len(rows) == len(labels) + 1
    return is_one_too_many or (_counts(labels) and not rows[0].cells[0])


def _counts(cells: Sequence[str]) -> bool:
    """Whether the cells count up from 0 or 1."""
    numbers = list(map(_whole, cells)) or [-1]
    return numbers[0] in (0, 1) and numbers == list(range(numbers[0], numbers[0] + len(cells)))


def _numbers_many(cells: Sequence[str]) -> bool:
    """Whether the cells count up so far that they can hardly be channels."""
    return _counts(cells) and len(cells) >= 3 + _whole(cells[0])


def _whole(cell: str) -> int:
    """The whole number in a cell, or else -1."""
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return -1
    return int(number) if number.is_integer() and number >= 0 else -1


def _read_matrix(
    header: Row | None, body: list[Row], numbers: NumberReader, options: ReadOptions
) -> tuple[Variable, tuple[str, str] | None]:
    width = len(body[0].cells)
    any_shape = _is_any_shape(options)
    columns = [at for at in range(width) if any(row.cells[at] for row in body)]
    words_after: list[str] = []  # remarks, or the rows' labels
    least = 1 if any_shape else len(body)
    while len(columns) > least and not any(is_number(row.cells[columns[-1]]) for row in body):
        last = columns.pop()
        words_after = [row.cells[last] for row in body]
    labels = [] if header is None else header.cells
    gap = [""] * (width - len(labels))  # above the rows' labels
    labels = labels + gap if words_after and is_number(body[0].cells[0]) else gap + labels
    first = [row.cells[columns[0]] for row in body]
    has_corner = len(labels) == width and all(labels[at] for at in columns[1:])
    is_named = 2 * sum(map(is_number, first)) < len(first)
    is_indexed = has_corner and min(map(_whole, first)) >= 0
    is_indexed = is_indexed and (not labels[columns[0]] or len(columns) == len(body) + 1)
    row_labels = first if len(columns) > 1 and (is_named or is_indexed) else []
    corner = labels[columns[0]] if row_labels and has_corner else ""
    columns = columns[1:] if row_labels else columns
    column_labels = [labels[at] for at in columns] if has_corner else []
    names = row_labels or words_after
    if names and column_labels:
        columns = [columns[at] for at in _matching_order(names, column_labels)]

    def place(index: Index) -> str:
        return f"line {body[index[0]].line}, column {columns[index[1]] + 1}"

    def read_row(index: int) -> np.ndarray:
        cells = [body[index].cells[at] for at in columns]
        return numbers.read(cells, lambda at: place((index, at)), gaps=False)

    array = np.array([read_row(index) for index in range(len(body))])
    if not row_labels:
        top, left = [body[0].cells[at] for at in columns], first
        skip_row, skip_column = _bare_counters(array, top, left, options.layout)
        if any_shape and not (skip_row or skip_column):
            skip_row = int(_numbers_many(top) or (_numbers_many(top[1:]) and _counts(left[1:])))
            skip_column = int(_numbers_many(left[skip_row:]))
        array = array[skip_row:, skip_column:]
        body, columns = body[skip_row:], columns[skip_column:]
    name = "matrix"
    if column_labels and not row_labels and len(body) != len(columns) == 3:
        name = column_labels[-1]  # of an edge list's values, which may say that they are in dB
    return Variable.of(name, array, place), _labelled_axes(names, column_labels, corner)


def _bare_counters(
    array: np.ndarray, top: Sequence[str], left: Sequence[str], layout: str | None
) -> tuple[int, int]:
    """Whether the first row, and the first column, only number the others, as pandas' do."""
    rows, columns = array.shape
    if rows == columns > 2 and _counts(top[1:]) and _counts(left[1:]) and layout is None:
        raise InputError(
            "the first row and column could be link numbers or channels; "
            "empty the corner cell if they are link numbers, else say layout=matrix"
        )
    if rows == columns + 1 and _counts(top):
        return 1, 0
    if list(top) == ["0", "1", "2"] and rows > 3 and (array[1:, 2].real % 1).any():
        return 1, 0
    is_edges = layout == "edges" or (layout is None and could_be_edges(array))
    return 0, int(columns == rows + 1 and _counts(left) and not is_edges)


def _matching_order(row_labels: Sequence[str], column_labels: Sequence[str]) -> list[int]:
    """Columns in the rows' order, where both carry the same link numbers or names."""
    rows, columns = (
        [(re.findall(r"\d+", label) or [label.lower()])[-1] for label in labels]
        for labels in (row_labels, column_labels)
    )
    position = {label: index for index, label in enumerate(columns)}
    if len(position) == len(columns) and sorted(rows) == sorted(columns):
        return [position[label] for label in rows]
    return list(range(len(columns)))


def _labelled_axes(
    row_labels: Sequence[str], column_labels: Sequence[str], corner: str
) -> tuple[str, str] | None:
    def all_name(side: str, labels: Sequence[str]) -> bool:
        return bool(labels) and all(SIDES[side].match(label) for label in labels)

    pairs = ("tx", "rx"), ("rx", "tx")
    readings = [(a, b) for a, b in pairs if all_name(a, row_labels) or all_name(b, column_labels)]
    if len(readings) > 1:
        raise InputError("the labels do not tell the transmitters from the receivers")
    # A corner such as "rx \ tx" names the rows first.
    readings += [pair for pair in pairs if SIDES[pair[0]].match(corner)]
    return readings[0] if readings else None
