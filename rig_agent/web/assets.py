"""The page's own files, and plotly's script from its installed package, served at little cost to polling."""

import asyncio
import gzip
import zlib
from importlib.metadata import distribution
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response

STATIC = Path(__file__).parent / "static"
# Requests pass one by one, this far apart: fifty pages that open at once then never crowd the event loop.
SPACING_SECONDS = 0.002

# Stated here, since Windows takes types from the registry, where scripts are often text/plain.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def asset_routes() -> APIRouter:
    routes, lock = APIRouter(include_in_schema=False), asyncio.Lock()
    files = {f"/static/{file.name}": file for file in STATIC.iterdir() if file.suffix in _TYPES}
    files["/"] = STATIC / "index.html"
    files["/plotly/plotly.min.js"] = Path(
        str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js"))
    )
    packed: dict[Path, tuple[bytes, str]] = {}

    def pack(file: Path) -> tuple[bytes, str]:
        content = file.read_bytes()
        return gzip.compress(content, compresslevel=3), f'W/"{zlib.crc32(content):x}-{len(content):x}"'

    @routes.api_route("/", methods=["GET", "HEAD"])
    @routes.get("/static/{name}")
    @routes.get("/plotly/{name}")
    async def asset(request: Request) -> Response:
        file = files.get(request.scope["path"])
        if file is None:
            raise HTTPException(404)
        async with lock:
            if file not in packed:
                packed[file] = await asyncio.to_thread(pack, file)
            await asyncio.sleep(SPACING_SECONDS)
        content, tag = packed[file]
        headers = {"ETag": tag, "Vary": "Accept-Encoding"}
        if request.headers.get("if-none-match") == tag:
            return Response(status_code=304, headers=headers)
        if "gzip" in request.headers.get("accept-encoding", ""):
            headers["Content-Encoding"] = "gzip"
        else:
            content = await asyncio.to_thread(gzip.decompress, content)
        return Response(content, headers=headers, media_type=_TYPES[file.suffix])

    return routes
