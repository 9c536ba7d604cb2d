"""Serving the app to this computer alone, with no need for a network."""

import os
import socket
import webbrowser
from contextlib import suppress
from threading import Thread
from typing import TYPE_CHECKING

from abm.scenario import Scenario
from longevity_common.errors import InputError, check
from longevity_common.lazy import need
from runs.running.setup import EpisodeSetup

if TYPE_CHECKING:
    from uvicorn import Server

LOOPBACK = "127.0.0.1"


def serve(source: str, port: int, *, browser: bool) -> None:
    """Serve the app for the scenario `source` on this computer, until Ctrl-C."""
    check("--port", port, at_least=0, at_most=65535)
    EpisodeSetup.gather(Scenario.load(source)).check()
    with _listen(port) as listener:
        server = _server(source)
        address = f"http://{LOOPBACK}:{listener.getsockname()[1]}"
        print(f"The app is at {address} (Ctrl-C stops it)", flush=True)
        if browser:
            # A browser in the terminal would not return, and so would keep the server waiting.
            Thread(target=webbrowser.open, args=[address], daemon=True).start()
        with suppress(KeyboardInterrupt):
            server.run([listener])


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"cannot use port {port}: {os.strerror(error.errno or 0)}. Choose another with --port"
        ) from error


def _server(source: str) -> "Server":
    for module in ("starlette", "uvicorn"):
        need(module, "app")
    from starlette.middleware.trustedhost import TrustedHostMiddleware
    from uvicorn import Config, Server

    from runs.app.routes import make_app
    from runs.app.settings import markets_with

    app = make_app(markets_with(source))
    # Check the Host header, or a web site could reach the app by DNS rebinding.
    guarded = TrustedHostMiddleware(app, allowed_hosts=[LOOPBACK, "localhost"])
    return Server(Config(guarded, log_level="warning", timeout_graceful_shutdown=2))
