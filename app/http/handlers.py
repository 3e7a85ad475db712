"""Turns what routes and the framework raise on purpose into problem documents."""

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

import solvers
from app.errors import Problem
from app.http.middleware import route_path


def add_handlers(app: FastAPI) -> None:
    @app.exception_handler(Problem)
    async def problem(request: Request, error: Problem) -> Response:
        return error.response()

    @app.exception_handler(solvers.Unpriceable)
    async def unpriceable(request: Request, error: solvers.Unpriceable) -> Response:
        return Problem.of_fields(error.errors).response()

    @app.exception_handler(RequestValidationError)
    async def bad_parameters(request: Request, failure: RequestValidationError) -> Response:
        # A location starts with where the value was found, such as "query".
        errors = [
            (".".join(map(str, error["loc"][1:])) or "body", f"{error['msg']}.") for error in failure.errors()
        ]
        return Problem.of_fields(errors).response()

    @app.exception_handler(HTTPException)
    async def refused(request: Request, error: HTTPException) -> Response:
        detail, headers = str(error.detail), dict(error.headers or {})
        if error.status_code == 404:
            detail = "There is nothing at this path. /docs lists the routes."
        elif error.status_code == 405:
            # Starlette names the methods of only the first route with this path.
            methods = ", ".join(app.openapi()["paths"].get(route_path(request.scope), ())).upper()
            methods = methods or headers.get("Allow", "GET")
            headers["Allow"] = methods if "HEAD" in methods else methods.replace("GET", "GET, HEAD")
            detail = f"This path takes {headers['Allow']}."
        return Problem(error.status_code, detail, headers=headers).response()
