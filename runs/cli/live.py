"""`longevity app`."""

from typing import Annotated

from typer import Option

from runs.cli import options


def app(
    source: options.Source = "uk-2007",
    port: Annotated[int, Option(help="The port on this computer. 0 takes any free one.")] = 8765,
    browser: Annotated[bool, Option(help="Open the page in a browser.")] = True,
) -> None:
    """Explore the market in a browser, year by year."""
    from runs.app.server import serve

    serve(source, port, browser=browser)
