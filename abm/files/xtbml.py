"""Reading the Society of Actuaries' XTbML tables into the same layout as its CSV files."""

from typing import Any
from xml.etree.ElementTree import Element, ParseError

from abm.files.grids import MAX_ROWS, TITLE_ROWS, Grid, too_large, typed_grid
from longevity_common.errors import InputError


def is_xml(text: str) -> bool:
    return text.lstrip()[:9].lower().startswith(("<?xml", "<xtbml", "<!doctype"))


def xtbml_grids(text: str, name: str) -> list[Grid]:
    """Return a grid for each table in the file. If there are several, they are numbered."""
    root = _parse(text, name)
    tables = root.findall("{*}Table")
    if root.tag.rpartition("}")[2] != "XTbML" or not 0 < len(tables) <= TITLE_ROWS:
        raise InputError(f"{name} is XML, but not an XTbML life table: save it as CSV or xlsx")
    title, content = (_text(root, f".//{{*}}{tag}") for tag in ("TableName", "ContentType"))
    preamble = f"Content Type: {content} Table Name: {title}" if content else title
    grids = []
    for number, table in enumerate(tables, 1):
        part = str(number) if len(tables) > 1 else ""
        own = f"{name}, table {part}" if part else name
        grids.append(typed_grid(own, _rows(table, own), part)._replace(preamble=preamble))
    return grids


def _parse(text: str, name: str) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    if text.count("<") > 2 * MAX_ROWS:
        raise too_large(name)
    try:
        return ElementTree.fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(f"{name} declares a DTD or entities, which are not read") from None
    except ParseError as error:
        raise InputError(f"{name} is damaged XML: {error}") from error


def _rows(table: Element, name: str) -> list[list[Any]]:
    if (scaling := _text(table, ".//{*}ScalingFactor")).strip("0."):
        raise InputError(f"{name} has the scaling factor {scaling:.20}: download it as CSV")
    if "age" not in (axis := _text(table, ".//{*}AxisName") or "age").lower():
        raise InputError(f"{name} is by {axis:.40}: a life table is by age")
    axes = table.findall("{*}Values/{*}Axis")
    if not any("t" in each.attrib for each in axes):
        cells = [cell for each in axes for cell in each.findall("{*}Y")]
        return [["Row\\Column", 1], *([cell.get("t"), _number(cell)] for cell in cells)]
    # A select table has an axis of durations within each age.
    rows = [[each.get("t"), *map(_number, each.findall(".//{*}Y"))] for each in axes]
    return [["Row\\Column", *range(1, max(map(len, rows)))], *rows]


def _number(cell: Element) -> float | str | None:
    """Parse a cell here, since XML has decimal points whatever the country."""
    try:
        return float(cell.text or "")
    except ValueError:
        return cell.text


def _text(element: Element, path: str) -> str:
    return " ".join((element.findtext(path) or "")[:500].split())
