"""Settings as they come back from QGIS's own widgets, which fill in and round them."""

from qgis.core import QgsProcessingContext, QgsProject
from qgis.gui import QgsGui, QgsProcessingContextGenerator, QgsProcessingGui

from cases import definition


class Contexts(QgsProcessingContextGenerator):
    def __init__(self):
        super().__init__()
        self.context = QgsProcessingContext()
        self.context.setProject(QgsProject.instance())

    def processingContext(self):
        return self.context


def through_widgets(name, job, batch):
    """Those of the ordinary dialog, or of a row in the batch dialog."""
    kinds = QgsProcessingGui.WidgetType
    contexts, wrappers, widgets = Contexts(), {}, []
    context = contexts.context
    for each in definition(name).parameterDefinitions():
        if not each.isDestination():
            wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(
                each, kinds.Batch if batch else kinds.Standard
            )
            wrapper.registerProcessingContextGenerator(contexts)
            widgets.append(wrapper.createWrappedWidget(context))
            wrappers[each.name()] = wrapper
    for wrapper in wrappers.values():
        wrapper.postInitialize(list(wrappers.values()))
    for key, wrapper in wrappers.items():
        if key in job:
            value = job[key]
            wrapper.setParameterValue(
                str(value) if hasattr(value, "__fspath__") else value, context
            )
    return {key: wrapper.parameterValue() for key, wrapper in wrappers.items()}
