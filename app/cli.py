"""The `drawdown-pricer` command. A subcommand imports what it needs as it runs, so --help is quick."""

import argparse
import sys
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="drawdown-pricer", description="Prices contracts on drawdowns, drawups and occupation times."
    )
    commands = parser.add_subparsers(required=True, metavar="command")

    serve = commands.add_parser("serve", help="start the HTTP service")
    serve.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    serve.add_argument(
        "--port", type=_port, default=8000, help="the port to listen on (default: %(default)s)"
    )
    serve.set_defaults(run=_serve)

    price = commands.add_parser(
        "price",
        help="answer a request in a JSON file, with no server",
        description="Prints the answer to a price, batch, grid, risk or quantity request, as the service "
        "would give it. The exit status is 1 if some items have no price, and 2 if the request is refused.",
    )
    price.add_argument("file", help="the request, or a list of price requests; - reads standard input")
    price.add_argument("--quiet", action="store_true", help="show no progress")
    price.set_defaults(run=_price)

    book = commands.add_parser(
        "book",
        help="value a book of trades, with no server",
        description="Prints a row for each trade as CSV, and the totals on standard error. The exit status "
        "is 1 if some trades have no value, today or in a scenario, and 2 if the request is refused.",
    )
    book.add_argument("file", help="the request of /v1/book, as JSON; - reads standard input")
    book.add_argument("--trades", metavar="FILE", help="take the trades from this CSV file or workbook")
    book.add_argument("--json", action="store_true", help="print the whole answer as JSON instead")
    book.add_argument("--quiet", action="store_true", help="show no progress")
    book.set_defaults(run=_book)

    arguments = parser.parse_args(argv)
    return arguments.run(arguments)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError("must be a whole number from 0 to 65535")
    return int(text)


def _serve(arguments: argparse.Namespace) -> int:
    from app.http.server import serve

    return serve(arguments.host, arguments.port)


def _price(arguments: argparse.Namespace) -> int:
    from app.offline import price_file

    return price_file(arguments.file, arguments.quiet)


def _book(arguments: argparse.Namespace) -> int:
    from app.offline import book_file

    return book_file(arguments.file, arguments.trades, arguments.json, arguments.quiet)


if __name__ == "__main__":
    sys.exit(main())
