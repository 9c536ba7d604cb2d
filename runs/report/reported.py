"""The base class of every kind of results that has a report."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, ClassVar

from longevity_common.display import html_table
from runs.storing.folders import Files

if TYPE_CHECKING:
    from runs.report.parts import Report


class Reported:
    """Results that have a report. Its code is imported on first use, because Matplotlib is slow."""

    _REPORT: ClassVar[str]
    """The name of the function that declares the report, as "module:function"."""

    def _repr_html_(self) -> str:
        table = self._declared().table
        return html_table(table.caption, table.header, table.rows)

    def _declared(self) -> "Report":
        return resolve_name(self._REPORT)(self)

    def _report(self) -> Files:
        from runs.report.layout import files_of

        return files_of(self._declared())
