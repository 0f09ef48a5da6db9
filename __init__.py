"""ScaleBridge: satellite images of very different resolution, on one map."""


def classFactory(iface: object) -> object:
    """Entry point that QGIS calls."""
    from .provider.plugin import ScaleBridgePlugin

    return ScaleBridgePlugin(iface)
