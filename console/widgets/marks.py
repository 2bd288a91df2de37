"""Small marks: links, badges, buttons and bars. The abnormal gets a colour, and always a word or shape with it."""

from collections.abc import Iterable

from django.utils.safestring import SafeString

from console.widgets.markup import escaped, html

PRIORITY_TONES = {1: "high", 2: "medium", 3: "low"}


def number(value: float | None, decimals: int = 1) -> str:
    if value is None:
        return ""
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def link(url: str, text: object) -> SafeString:
    return html('<a href="{}">{}</a>', url, text)


def why(url: str, about: object) -> SafeString:
    return html('<a href="{}" aria-label="Why this price? {}">Why?</a>', url, about)


def link_button(url: str, label: str, about: object) -> SafeString:
    return html('<a class="button" href="{0}" aria-label="{1} {2}">{1}</a>', url, label, about)


def badge(word: str, tone: str = "") -> SafeString:
    """`tone` is `high`, `medium`, `low`, `notice` for a deliberate departure from normal, or nothing."""
    return html('<span class="badge {}">{}</span>', tone, word)


def quiet(text: str) -> SafeString:
    return html('<span class="quiet">{}</span>', text)


def advisory(text: str) -> SafeString:
    return html('<span class="advisory" title="Advisory">{}</span>', text)


def dialog_button(url: str, label: str, about: object) -> SafeString:
    return html('<button type="button" data-dialog="{0}" aria-label="{1} {2}">{1}</button>', url, label, about)


def post_button(url: str, label: str, about: object, question: str = "") -> SafeString:
    """With a `question`, it asks first."""
    return html(
        '<button type="button" data-post="{0}" data-confirm="{3}" aria-label="{1} {2}">{1}</button>',
        *(url, label, about, question),
    )


def together(parts: Iterable[str]) -> SafeString:
    return SafeString(" ".join(escaped(part) for part in parts if part))


def separated(parts: Iterable[str]) -> SafeString:
    return SafeString(" · ".join(map(escaped, parts)))


def meter(fraction: float, tone: str = "") -> SafeString:
    percent = f"{100 * min(max(fraction, 0.0), 1.0):.1f}"
    return html('<svg class="meter {}" aria-hidden="true"><rect width="{}%" height="100%"/></svg>', tone, percent)


def range_bar(
    lowest_mw: float, highest_mw: float, ldl_mw: float, hdl_mw: float, output_mw: float, basepoint_mw: float
) -> SafeString:
    """A unit's whole range, with its dispatch limits as a band, its output as a bar and its basepoint as a tick."""

    def span(one_mw: float, other_mw: float) -> tuple[str, str]:
        left, right = sorted(
            min(max(100 * (mw - lowest_mw) / max(highest_mw - lowest_mw, 1e-9), 0.0), 100.0)
            for mw in (one_mw, other_mw)
        )
        return f"{left:.1f}%", f"{right - left:.1f}%"

    words = (
        f"Output {number(output_mw)}, basepoint {number(basepoint_mw)}, limits {number(ldl_mw)} to {number(hdl_mw)} MW"
    )
    return html(
        '<svg class="range" role="img"><title>{}</title><rect class="band" x="{}" width="{}" height="100%"/>'
        '<rect class="output" x="{}" width="{}" y="35%" height="30%"/>'
        '<rect class="tick" x="{}" width="2" y="-1" height="14"/></svg>',
        words,
        *span(ldl_mw, hdl_mw),
        *span(0.0, output_mw),
        span(basepoint_mw, basepoint_mw)[0],
    )
