"""What all algorithms share: errors, feedback, and naming and styling their layers."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, ClassVar, Union

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputDefinition,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtGui import QIcon

from ..algorithms.errors import Cancelled, InputError, OutputInUse
from ..algorithms.feedback import Feedback
from ..algorithms.running.packages import basic_packages
from .arguments import Arguments
from .manual import manual_url
from .naming import layer_file
from .picking import ask_for_picker
from .styling import StyledOutput, forget_layers
from .text import group_name, tr

Declarations = Iterable[Union[QgsProcessingParameterDefinition, QgsProcessingOutputDefinition]]


def plugin_icon() -> QIcon:
    return QIcon(str(Path(__file__).parent.parent / "icon.svg"))


def _who_holds(error: OutputInUse, context: QgsProcessingContext) -> str:
    layers = context.project().mapLayers().values() if context.project() else ()
    for layer in layers:
        if Path(layer_file(layer)).resolve() == Path(error.path).resolve():
            return tr(
                "The layer “{layer}” has the file {path} open, so it cannot be replaced. Remove "
                "the layer from the project, or choose another file name.",
                layer=layer.name(),
                path=error.path,
            )
    return str(error)


class Algorithm(QgsProcessingAlgorithm):
    """A subclass gives ID, GROUP, `displayName`, `shortHelpString`, `declare` and `execute`."""

    ID: ClassVar[str]
    GROUP: ClassVar[str]

    def __init__(self) -> None:
        super().__init__()
        self._styled: list[StyledOutput] = []

    def declare(self) -> Declarations:
        """The parameters, and the outputs that are not files."""
        raise NotImplementedError

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        """Do the job, and return the outputs that are not files."""
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return group_name(self.GROUP)

    def icon(self) -> QIcon:
        return plugin_icon()

    def helpUrl(self) -> str:
        return manual_url(self.ID)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, config: Any = None) -> None:
        for item in self.declare():
            if isinstance(item, QgsProcessingOutputDefinition):
                self.addOutput(item)
            else:
                ask_for_picker(item)
                self.addParameter(item)

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        feedback = feedback or QgsProcessingFeedback()
        relay = Feedback(
            lambda fraction: feedback.setProgress(100 * fraction),
            feedback.pushInfo,
            feedback.pushWarning,
            feedback.isCanceled,
        )
        arguments = Arguments(self, parameters, context, relay)
        try:
            with basic_packages():
                values = self.execute(arguments, relay)
        except Cancelled:
            context.setLayersToLoadOnCompletion({})
            return {}
        except OutputInUse as error:
            raise QgsProcessingException(_who_holds(error, context)) from None
        except InputError as error:
            raise QgsProcessingException(str(error)) from None
        except MemoryError:
            message = tr(
                "The computer ran out of memory. Close other programs, or choose a smaller area."
            )
            raise QgsProcessingException(message) from None
        self._styled = [output for output in arguments.styled if os.path.exists(output.path)]
        forget_layers(context, {each.path for each in arguments.styled if each not in self._styled})
        for output in self._styled:
            output.prepare_loading(context, self.provider())
        written = {
            key: path for key, path in arguments.destinations.items() if os.path.exists(path)
        }
        return {**written, **values}

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        for output in self._styled:
            output.save_style()
        # QGIS keeps the results of the run when this is empty.
        return {}
