"""Opening every page of a market on one of the small grids."""

import html
import re

from tests.console.routes import PAGES


def crawl(client, slug, run):
    """Each page must open, and so must one example of each page that they link to. Gives the text of them all."""
    # Only one of the grids has that constraint. A link leads to the others'.
    waiting = [f"/{slug}/{route.format(run=run.pk)}" for route in PAGES if not route.startswith("constraint/")]
    seen, texts = {url.partition("?")[0] for url in waiting}, []
    for url in waiting:
        response = client.get(url)
        assert response.status_code == 200, url
        if response["Content-Type"].startswith("text/html"):
            texts.append(response.text)
            for link in map(html.unescape, re.findall(rf'<a [^>]*href="(/{slug}/[^"]*)"', response.text)):
                if (path := link.partition("?")[0]) not in seen:
                    seen.add(path)
                    waiting.append(link)
    return "\n".join(texts)
