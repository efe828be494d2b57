"""Voilà, set up for a class."""

import logging
import sys
from pathlib import Path

from jinja2 import DictLoader, Environment, FileSystemBytecodeCache
from jupyter_server.services.contents.filemanager import FileContentsManager
from tornado.web import Application
from traitlets import Unicode
from traitlets.config import Config, JSONFileConfigLoader
from voila import notebook_renderer
from voila.app import Voila
from voila.configuration import VoilaConfiguration
from voila.exporter import VoilaExporter

from . import _pages
from ._environment import JUPYTER
from ._kernels import Kernels
from ._votes import Votes


class Notebooks(FileContentsManager):
    """Reads the notebooks. Stored outputs are never shown, so nobody needs to have signed them."""

    def mark_trusted_cells(self, nb: object, path: str = "") -> None:
        pass


class PageExporter(VoilaExporter):
    """Voilà makes an exporter for each page, and each would compile two dozen templates anew."""

    compiled = Unicode(config=True)  # the folder that keeps them

    @property
    def environment(self) -> Environment:
        environment = super().environment
        environment.bytecode_cache = FileSystemBytecodeCache(self.compiled)
        return environment


class Classroom(Voila):
    """Voilà's parts, with our kernels and pages. It reads no configuration but ours."""

    def __init__(self, folder: Path, connections: str, token: str, max_kernels: int) -> None:
        config = JSONFileConfigLoader("jupyter_server_config.json", str(JUPYTER)).load_config()
        config.merge(_configuration(connections))
        config.Kernels.limit = max_kernels
        super().__init__(config=config, root_dir=str(folder), connection_dir=connections, token=token)
        self.log_level, self.log_format = logging.WARNING, "%(asctime)s %(message)s"
        self.log.setLevel(logging.WARNING)  # or three lines are made for each message, only to be dropped
        # A refused request is no news for the lecturer.
        logging.getLogger("tornado.access").disabled = True
        logging.getLogger("tornado.general").setLevel(logging.ERROR)
        self.log.addFilter(lambda line: "wrote error" not in str(line.msg))
        self.voila_configuration = VoilaConfiguration(parent=self)
        self.setup_template_dirs()
        notebook_renderer.VoilaExporter = PageExporter  # Voilà has no setting for this

    def web_application(self, votes: Votes) -> Application:
        """Every address that the server answers, with the routes of the votes."""
        settings = self.init_settings() | self.config.ServerApp.tornado_settings
        self.kernel_spec_manager.kernel_dirs = []  # leaves the one kernel known to have flh2edu: this Python
        settings["contents_manager"] = Notebooks(parent=self)
        # Jupyter's own error page, which a refused websocket gets, fails outside a Jupyter server.
        settings["jinja2_env"].loader = DictLoader({"error.html": "{{ status_message }}"})
        # Without a token, only the name in a request keeps other web sites from posing as this machine.
        settings["allow_remote_access"] = bool(self.token)
        settings["local_hostnames"] = ["localhost"]
        settings["is_lecturer"] = votes.is_lecturer
        voila = {"voila_configuration": self.voila_configuration}
        notebook = {**voila, "template_paths": self.template_paths, "config": self.config}
        pictures = "|".join(_pages.PICTURES)
        ours: list = [
            (r"/", _pages.Home, voila),
            (r"/login", _pages.AskForToken, voila),
            (r"/voila/tree/?(.*)", _pages.Listing, voila),
            (r"/voila/render/(.*\.ipynb)", _pages.Notebook, notebook),
            (r"/api/kernels/(?P<kernel_id>[\w-]+)/channels", _pages.Channels),
            (r"/voila/api/shutdown/(.*)", _pages.Leave),
            (rf"/voila/(?:render|files)/(.+\.(?i:{pictures}))", _pages.PictureFile, voila),
        ]
        needed = (
            "/api/kernels/",
            "/voila/api/themes/",
            "/voila/static/",
            "/voila/templates/",
            "/voila/labextensions/",
        )
        theirs = [route for route in self.init_handlers() if route[0].startswith(needed)]
        return Application([*ours, *votes.routes, *theirs, (r".*", _pages.Missing, voila)], **settings)


def _configuration(connections: str) -> Config:
    c = Config()
    c.VoilaConfiguration.multi_kernel_manager_class = Kernels
    c.VoilaConfiguration.allow_template_override = "NO"
    c.VoilaConfiguration.classic_tree = True
    c.PageExporter.compiled = connections
    c.KernelRestarter.restart_limit = 0  # a restarted kernel would be empty, behind a page that looks alive
    c.ZMQChannelsWebsocketConnection.limit_rate = False  # a dropped message would leave a stale figure
    c.VoilaExecutor.cell_error_instruction = "The terminal that runs flh2edu serve shows the error."
    c.Kernels.kernel_info_timeout = 300  # a whole class opens its pages in the same minute
    # Kernels that start together race for TCP ports. Socket files cannot collide, but need a short path.
    if sys.platform != "win32" and len(connections.encode()) <= 50:
        c.KernelManager.transport = "ipc"
    return c
