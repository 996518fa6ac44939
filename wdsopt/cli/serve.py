"""`wdsopt serve`."""

from typing import Annotated

import typer


def serve(
    port: Annotated[
        int, typer.Option(min=1, max=65535, metavar="N", help="Port to listen on.")
    ] = 5006,
    show: Annotated[bool, typer.Option(help="Open the dashboard in a browser.")] = False,
) -> None:
    """Start the dashboard, for a browser on this computer (127.0.0.1)."""
    from wdsopt.dashboard.server import serve_dashboard  # Panel is slow to import

    serve_dashboard(port, show)
