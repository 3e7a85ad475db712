"""The page's files, with no browser."""

import re
from urllib.parse import urljoin

import httpx
import pytest

from tests.support import ROOT


def test_all_that_the_page_loads_is_served_here_without_a_key(server):
    urls = [f"{server.url}/"]
    with httpx.Client() as client:
        for url in urls:
            response = client.get(url)
            assert url.startswith(server.url) and response.status_code == 200, url
            names = re.findall(r'(?:src=|href=|from )"([^"]+\.\w+)"', response.text)
            urls += {urljoin(url, name) for name in names} - set(urls)
    modules = list((ROOT / "app" / "dashboard" / "static" / "js").rglob("*.js"))
    assert sum("/static/js/" in url for url in urls) == len(modules) > 0


def test_chart_library_comes_with_its_licence(http):
    assert "MIT License" in http.get("/static/vendor/uplot/LICENSE").text


@pytest.mark.parametrize("name", ["absent.js", "js", "%2e%2e/page.py", "%00"])
def test_nothing_else_is_served(http, name):
    response = http.get(f"/static/{name}")
    assert response.status_code == 404 and response.headers["content-type"] == "application/problem+json"
