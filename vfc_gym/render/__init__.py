"""Pictures of a slot. Only an environment with a `render_mode` imports this package.

`scene` holds what to show, `camera` chooses the view, `road` draws it, `picture` puts it on a page
above an environment's own panel, and `window` puts the page on a screen.
"""

from .renderer import Renderer
from .scene import Scene

__all__ = ["Renderer", "Scene"]
