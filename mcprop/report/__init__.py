"""Results as text, plots and pages."""

import lazy_loader  # type: ignore[import-untyped]

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, ["plots"])  # for mcprop.plots
