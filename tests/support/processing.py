from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.infos, self.warnings = [], []

    def pushInfo(self, text):
        self.infos.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)


class Results(dict):
    info = warnings = ""


def run_algorithm(key, feedback=None, context=None, **parameters):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"scalebridge:{key}")
    parameters = {name: _plain(value) for name, value in parameters.items()}
    feedback, context = feedback or Log(), context or QgsProcessingContext()
    assert set(parameters) <= {definition.name() for definition in algorithm.parameterDefinitions()}
    valid, message = algorithm.checkParameterValues(parameters, context)
    if not valid:
        raise QgsProcessingException(message)
    values, succeeded = algorithm.run(parameters, context, feedback, {}, False)
    assert succeeded
    results = Results(values)
    results.info, results.warnings = "\n".join(feedback.infos), "\n".join(feedback.warnings)
    return results


def _plain(value):
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return str(value) if hasattr(value, "__fspath__") else value
