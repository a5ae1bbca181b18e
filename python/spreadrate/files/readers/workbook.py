"""Workbooks: their sheets, named ranges and the cells that hold errors."""

import dataclasses
import io
import re
import zipfile
from xml.etree import ElementTree

from spreadrate.errors import ModelError, unknown_name
from spreadrate.files.readers.grid import CELL_RANGE, Grid, cell_text, column_number
from spreadrate.files.readers.limits import check_cell_count, open_archive, parsing
from spreadrate.files.readers.names import find, key
from spreadrate.files.readers.options import Options

_ADDRESS = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Z]+)(\d+)")
_SUSPECT = re.compile(rb"t=[\"']e[\"']|<(?:\w+:)?f[\s>/]")


@dataclasses.dataclass(frozen=True)
class _Index:
    """What calamine does not tell of an .xlsx file: each sheet's XML, and the named ranges."""

    sheets: dict[str, str] = dataclasses.field(default_factory=dict)
    ranges: list[tuple[str, str]] = dataclasses.field(default_factory=list)


def workbook_grids(data: bytes, place: str, options: Options) -> list[Grid]:
    """The chosen sheets or ranges of a workbook; by default, all its visible sheets."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = open_archive(data, place) if data.startswith(b"PK") else None
    with parsing(place, "a workbook"):
        index = _index(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = book.sheet_names

    def sheet(name: str) -> Grid:
        name = names[find("sheet", name, names, place)]
        where = f'{place}, sheet "{name}"'
        with parsing(where, "a sheet"):
            xml = archive.read(index.sheets[name]) if archive and name in index.sheets else b""
            _check_extent(xml, where)
            cells = book.get_sheet_by_name(name)
            last_row, last_column = cells.end or (0, 0)
            check_cell_count((last_row + 1) * (last_column + 1), where)
            rows = [list(map(cell_text, row)) for row in cells.to_python(skip_empty_area=False)]
            _restore_errors(xml, rows)
        return Grid(where, rows, name, hides_errors=not xml)

    chosen = options.sheet or [
        each.name
        for each in book.sheets_metadata
        if each.typ == SheetTypeEnum.WorkSheet and each.visible == SheetVisibleEnum.Visible
    ]
    if not options.range:
        return [sheet(name) for name in chosen]
    grids = []
    for wanted in options.range:
        targets = [target for name, target in index.ranges if key(name) == key(wanted)]
        if not targets and "!" not in wanted and not CELL_RANGE.fullmatch(wanted):
            raise unknown_name("named range", wanted, (name for name, _ in index.ranges), place)
        located = [target.rpartition("!")[::2] for target in targets or [wanted]]
        pairs = [
            (name, cells)
            for home, cells in located
            for name in ([home.strip("'").replace("''", "'")] if home else chosen)
            if not options.sheet or key(name) in map(key, options.sheet)
        ]
        if not pairs:
            raise ModelError(f'{place}: the range "{wanted}" is not on the chosen sheet.')
        for name, cells in pairs:
            label = name if len(options.range) == 1 else f"{name} {wanted}"
            grids.append(sheet(name).crop(cells, label if len(pairs) > 1 else wanted))
    return grids


def _index(archive: zipfile.ZipFile | None) -> _Index:
    if archive is None or "xl/workbook.xml" not in archive.namelist():
        return _Index()
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    index = _Index()
    for sheet in book.iterfind(".//{*}sheet"):
        target = next(targets[v] for name, v in sheet.attrib.items() if name.endswith("}id"))
        index.sheets[sheet.attrib["name"]] = target[1:] if target[0] == "/" else f"xl/{target}"
    for named in book.iterfind(".//{*}definedName"):
        if not named.attrib["name"].startswith("_xlnm"):
            index.ranges.append((named.attrib["name"], named.text or ""))
    return index


def _check_extent(xml: bytes, place: str) -> None:
    """Refuse a far-off cell before calamine allocates every cell up to it."""
    columns, last_row = {b"A"}, 0
    for cell in _ADDRESS.finditer(xml):
        if not xml.startswith(b"/", xml.find(b">", cell.end()) - 1):  # not merely formatted
            columns.add(cell[1])
            last_row = max(last_row, int(cell[2]))
    check_cell_count(last_row * (max(column_number(c.decode()) for c in columns) + 1), place)


def _restore_errors(xml: bytes, rows: list[list[str]]) -> None:
    """Calamine gives errors and uncalculated formulas as blanks, which would be read as zeros."""
    if not _SUSPECT.search(xml):
        return
    for cell in ElementTree.fromstring(xml).iterfind(".//{*}c"):
        value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
        if cell.get("t") == "e":
            text = value or "#ERROR"
        elif formula is not None and not value and cell.get("t") not in ("str", "inlineStr"):
            text = f"={formula} (not calculated)"
        else:
            continue
        if address := CELL_RANGE.fullmatch(cell.get("r", "")):
            row, column = int(address[2]) - 1, column_number(address[1])
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = text
