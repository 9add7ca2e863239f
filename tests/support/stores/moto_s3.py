"""Serves moto's S3 on a free port of loopback, and prints the port."""

import logging

from moto.moto_server.werkzeug_app import create_backend_app
from waitress import create_server

logging.disable(logging.WARNING)
s3 = create_backend_app("s3")


def application(environ, start_response):
    # moto reads a key from the request as it was sent, which it expects under this name.
    return s3({**environ, "RAW_URI": environ["REQUEST_URI"]}, start_response)


# One thread: moto tests a write's condition and then writes, which is atomic only if nothing runs in between.
server = create_server(application, host="127.0.0.1", port=0, threads=1, connection_limit=900)
print(f"listens on http://127.0.0.1:{server.effective_port}", flush=True)
server.run()
