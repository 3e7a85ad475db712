"""The sizes and times past which input is refused. docs/operations.md lists them."""

MEGABYTE = 1 << 20

#: A request's address and headers.
HEAD_BYTES = 65536
BODY_BYTES = MEGABYTE
UPLOAD_BYTES = 50 * MEGABYTE
#: Routes that take more than `BODY_BYTES`. An upload is allowed the wrapping of a multipart form.
BODY_BYTES_BY_PATH = {
    "/v1/batch": 16 * MEGABYTE,
    "/v1/book": 16 * MEGABYTE,
    "/v1/trades": 16 * MEGABYTE,
    "/v1/history": UPLOAD_BYTES + 65536,
    "/v1/quotes": UPLOAD_BYTES + 65536,
}
#: All the bodies that a process holds at one time.
BUFFERED_BYTES = 128 * MEGABYTE

#: From the first byte of a request to the end of its headers.
HEAD_SECONDS = 20.0
#: How long a client may take none of its answer.
UNREAD_SECONDS = 60.0
#: How long a server that is stopping waits for a client to send its body and take its answer.
STOPPING_SECONDS = 10.0

NESTING = 32
JSON_VALUES = 1_000_000
OBJECT_FIELDS = 64
QUERY_PARAMETERS = 1_000
#: No field has a longer name, so an error repeats no more of one.
NAME_LENGTH = 80
ERRORS_LISTED = 20

#: Requests in a batch, or points in a grid.
ITEMS = 10_000
#: The items of all the batches and grids that a process works on at one time.
ITEMS_IN_FLIGHT = 4 * ITEMS
#: Room beyond that, for those of at most `FEW_ITEMS`: large batches must not crowd out a page's grid.
SPARE_ITEMS, FEW_ITEMS = ITEMS, 500
#: The values of a grid's axes, as all its rows repeat them.
REPEATED_BYTES = 16 * MEGABYTE
#: The ids of a book's trades, as all its scenarios repeat them.
REPEATED_ID_BYTES = 32 * MEGABYTE
#: Once the errors in a batch, grid or book have so many characters, each further item lists only its first.
ERROR_CHARACTERS = MEGABYTE

CONFIDENCE_LEVELS = 20
RISK_DRAWDOWNS = 500
RISK_DURATIONS = 100
