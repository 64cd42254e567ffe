"""Reading the desk's page, and filling its forms."""

from timerec.live.store import Store


def events(page):
    return page.locator("#event-list li span")


def badge(page):
    return page.locator(".status:visible")


def stored(database):
    with Store(database) as store:
        return list(store.reports())


def fill_form(page, kind, **values):
    page.click("#add")
    page.select_option("#kind", kind)
    for key, value in values.items():
        page.fill(f"#field-{key.rstrip('_')}", value)
    page.click("#try")
