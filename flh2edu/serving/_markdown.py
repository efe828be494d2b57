"""Markdown for Voilà's pages; named in jupyter/jupyter_server_config.json."""

from nbconvert.filters.markdown_mistune import IPythonRenderer
from voila.exporter import VoilaMarkdownRenderer


class LinkedPictures(VoilaMarkdownRenderer):
    """Leaves `![](picture.svg)` a link. Voilà tries to embed it, which can hang the page for ever."""

    image = IPythonRenderer.image
