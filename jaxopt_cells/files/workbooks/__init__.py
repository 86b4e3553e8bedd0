"""The sheets of a workbook, in whichever format its first bytes show. No macro is ever looked at."""

from jaxopt_cells.files.tables.sheet import Sheet

ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
_ARCHIVE, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def sheets_of(data: bytes) -> list[Sheet] | None:
    """None if this is no workbook. Each library is imported only for its own format."""
    if data.startswith(_OLD_OFFICE):
        from jaxopt_cells.files.workbooks import xls

        return xls.sheets_of(data)
    if not data.startswith(_ARCHIVE):
        return None
    from jaxopt_cells.files.workbooks.common import unpacked

    if "content.xml" in (parts := unpacked(data)):
        from jaxopt_cells.files.workbooks import ods

        return ods.sheets_of(parts)
    from jaxopt_cells.files.workbooks import xlsx

    return xlsx.sheets_of(data, parts)
