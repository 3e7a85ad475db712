"""HTTP below the routes: the server, its protocol, middleware, error handlers, uploads and OpenAPI."""
