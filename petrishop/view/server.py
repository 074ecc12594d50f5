"""Serves the page on this machine only, from installed files only."""

import logging
import os
import socket
import warnings
import webbrowser
from contextlib import suppress
from importlib.metadata import distribution
from pathlib import Path
from threading import Thread
from typing import Any

from scenarios.errors import InputError, optional

_HOST, _ASSETS = "127.0.0.1", "/_solara/cdn"
_SOLARA = {
    "SOLARA_ASSETS_CDN": _ASSETS,
    "SOLARA_ASSETS_PROXY": "false",  # the proxy downloads whatever it lacks
    "SOLARA_CHECK_HOOKS": "off",  # it warns of Mesa's own components
    "SOLARA_MODE": "production",  # the other mode loads a frame from Solara's site
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_TELEMETRY_SERVER_USER_ID": "none",  # or Solara stores one in the home directory
    "SOLARA_THEME_SHOW_BANNER": "false",
}


def serve(problem: Any, port: int, browser: bool) -> None:
    """Serve until Ctrl-C."""
    os.environ.update(_SOLARA)  # Solara reads its settings when it is imported
    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # advice for pages inside other sites
    with _listening(port) as listener:
        with optional("view", "petrishop view"):
            import uvicorn

            app = _app(problem)
        address = f"http://{_HOST}:{listener.getsockname()[1]}/"
        config = uvicorn.Config(_guarded(app), log_level="error", timeout_graceful_shutdown=2)
        # A browser may hold a connection open past Ctrl-C, and cutting it is no error.
        logging.getLogger("uvicorn.error").addFilter(lambda record: "graceful shutdown" not in record.getMessage())
        with suppress(KeyboardInterrupt):
            print(f"Serving on {address} until Ctrl-C", flush=True)
            if browser:
                Thread(target=webbrowser.open, args=[address], daemon=True).start()  # some browsers block
            uvicorn.Server(config).run([listener])


def _listening(port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError(f"the port must lie between 0 and 65535, not {port}")
    try:
        return socket.create_server((_HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno or 0).lower()
        raise InputError(f"cannot serve on port {port}: {cause}; choose another with --port") from None


def _app(problem: Any) -> Any:
    assets = _installed_assets()

    from solara.server import app as scripts
    from solara.server.starlette import app
    from starlette.routing import Mount
    from starlette.staticfiles import StaticFiles

    from petrishop.view import page

    page.problem = problem
    page.WatchedModel(**page.first_values()).close()  # bad settings fail here, and not in the browser
    scripts.apps["__default__"] = scripts.AppScript(page.__name__)
    app.routes.insert(0, Mount(_ASSETS, StaticFiles(directory=assets)))
    return app


def _installed_assets() -> Path:
    files = distribution("solara-assets").files or ()
    script = next(each for each in files if each.match("cdn/requirejs@*/require.js"))
    return Path(script.locate()).resolve().parents[1]


def _guarded(app: Any) -> Any:
    """Other sites that are open in the user's browser can reach this port too, so their requests are refused."""
    from starlette.datastructures import Headers
    from starlette.responses import PlainTextResponse
    from starlette.websockets import WebSocketClose

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        answer = app
        if scope["type"] != "lifespan":
            headers = Headers(scope=scope)
            host = headers.get("host", "")
            own = f"http://{host}"
            if host.partition(":")[0] not in (_HOST, "localhost") or headers.get("origin", own) != own:
                answer = PlainTextResponse("Forbidden", 403) if scope["type"] == "http" else WebSocketClose()
        await answer(scope, receive, send)

    return guarded
