"""Self-contained HTML pages."""

import base64
import io
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import jinja2

from experiments.framework.summary import exact, flattened, readable
from netsim.storage.files import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Picture(NamedTuple):
    """A rendered figure."""

    name: str
    caption: str
    png: bytes

    @classmethod
    def of(cls, name: str, caption: str, figure: "Figure") -> "Picture":
        """Render `figure`, with a letter on each panel."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        from netsim.plots import lettered

        buffer = io.BytesIO()
        figure.set_dpi(100)
        FigureCanvasAgg(lettered(figure)).print_png(buffer)  # savefig would draw everything twice
        return cls(name, caption, buffer.getvalue())

    def save(self, path: Path) -> None:
        """Write the PNG file, all of it or none."""
        with replacing(path) as temporary:
            temporary.write_bytes(self.png)

    @property
    def address(self) -> str:
        """The picture as a data URL."""
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


def render(template: str, **values: Any) -> str:
    """Fill in one of the pages in ``templates/``. All text is escaped."""
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("experiments"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(exact=exact, readable=readable, flattened=flattened)
    return environment
