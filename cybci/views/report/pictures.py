"""Embeds a matplotlib figure in a report."""

import base64
import io
from html import escape

from matplotlib.figure import Figure

from cybci.views.figures import bounding_box


def picture(figure: Figure, title: str, caption: str, *, simulated: bool) -> str:
    """Returns HTML that embeds the figure as a PNG, over its caption. `title` is the image's alt text."""
    if simulated:  # The mark goes in the image itself, which may be copied out of the page.
        figure.supxlabel("simulated", x=0.995, ha="right", color="grey", fontsize=8)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150, bbox_inches=bounding_box(figure), metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    return f'<figure><img alt="{escape(title)}" src="{source}"><figcaption>{escape(caption)}</figcaption></figure>'
