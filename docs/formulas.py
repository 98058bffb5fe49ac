"""A MkDocs hook that turns $$ formulas $$ into MathML, which browsers draw with no script and no network."""

import html
import re

from latex2mathml.converter import convert

_FORMULA = re.compile(r'<div class="arithmatex">\\\[(.*?)\\\]</div>', re.DOTALL)


def on_page_content(page_html: str, **_: object) -> str:
    return _FORMULA.sub(lambda found: convert(html.unescape(found[1]), display="block"), page_html)
