"""The system's chromium, under Playwright."""

from contextlib import asynccontextmanager

from playwright.async_api import async_playwright, expect

ARGUMENTS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]
PATIENCE_MS = 40_000

expect.set_options(timeout=PATIENCE_MS)


@asynccontextmanager
async def chromium(path):
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=path, args=ARGUMENTS)
        try:
            yield browser
        finally:
            await browser.close()


@asynccontextmanager
async def open_page(browser, url, width=1440, field=True):
    """A page that must raise no error, break no content policy, and ask nothing of another address.

    Without its `field` it is spared the second that plotly takes to load.
    """
    async with await browser.new_context(viewport={"width": width, "height": 900}) as context:
        context.set_default_timeout(PATIENCE_MS)
        page, faults = await context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda asked: asked.url.startswith((url, "blob:")) or faults.append(asked.url))
        if not field:
            await page.route("**/plotly/*", lambda route: route.abort())
        await page.goto(url)
        yield page
        assert faults == []
