"""Names for our reports in QGIS's Results Viewer, where each would be called "Report"."""

from __future__ import annotations

from ..processing_provider.naming import Results


class ReportNames:
    def __init__(self) -> None:
        try:
            from processing.core.ProcessingResults import resultsList
        except ImportError:
            resultsList = None
        self._results = resultsList
        if self._results is not None:
            self._results.resultAdded.connect(self._rename_newest)

    def remove(self) -> None:
        if self._results is not None:
            self._results.resultAdded.disconnect(self._rename_newest)

    def _rename_newest(self) -> None:
        newest = self._results.getResults()[-1]
        title = Results.of_provider().recent_files().get(newest.filename, newest.name)
        if title != newest.name:
            newest.name = title
            # The viewer has drawn its list already.
            self._results.resultAdded.emit()
