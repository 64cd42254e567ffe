"""The browser, and Hypothesis profiles. `quick` is seeded; `--hypothesis-profile heavy` tries many more, new cases."""

import pytest
from hypothesis import HealthCheck, settings

from tests.support.hand import chromium, settle

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    database=None,
    deadline=None,
    report_multiple_bugs=False,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("heavy", settings.get_profile("quick"), max_examples=2000, derandomize=False, print_blob=True)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--cases", type=int, default=240, help="How many seeded problems test_proofs.py tries.")
    parser.addoption("--need-browser", action="store_true", help="Without Chromium, fail its tests, not skip them.")


@pytest.hookimpl(tryfirst=True)  # before -m selects by marker
def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.browser)
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="module")
def browser(request):
    with chromium(pytest.fail if request.config.getoption("--need-browser") else pytest.skip) as launched:
        yield launched


@pytest.fixture
def tab(browser, request):
    """Opens a desk. The test fails if a script fails, or if the page asks any other server for anything."""
    touch = request.node.get_closest_marker("touch") is not None
    context, faults, ports = browser.new_context(viewport={"width": 1100, "height": 720}, has_touch=touch), [], set()
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("console", lambda message: "Failed to load resource" in message.text or faults.append(message.text))
    context.on("request", lambda request: request.url.split("/")[2] in ports or faults.append(request.url))

    def open_tab(desk, wait=settle):
        ports.add(f"127.0.0.1:{desk.port}")
        page = context.new_page()
        page.goto(desk.address)
        wait(page)
        return page

    yield open_tab
    context.close()
    assert faults == []
