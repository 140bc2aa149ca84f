import posixpath
import re

from manual import algorithm_ids, manual_files, web_page


def test_markdown_becomes_a_page():
    text = (
        "# A *title*\n\n1. Open `a<b`,\n   then [go](other.md#part).\n   - **Now**\n2. Stop\n\n"
        "| A | B |\n|---|---|\n| x \\| y | 2 * 3 * 4 |\n\n```sh\n# no heading\n```\n\n"
        "See [the code](../plugin.py), <name> and [a site](https://example.org/a.md).\n"
    )
    body = re.sub(r"\n(?=<)|(?<=>)\n", "", web_page("docs/page.md", text))
    assert '<h1 id="a-title">A <em>title</em></h1>' in body
    assert (
        '<li>Open <code>a&lt;b</code>,\nthen <a href="other.html#part">go</a>.'
        "<ul><li><strong>Now</strong></li></ul></li><li>Stop</li></ol>"
    ) in body
    assert "<td>x | y</td><td>2 * 3 * 4</td>" in body
    assert '<pre><code class="language-sh"># no heading</code></pre>' in body
    assert 'See the code, &lt;name&gt; and <a href="https://example.org/a.md">a site</a>.' in body


def test_every_link_picture_and_help_button_leads_somewhere(provider):
    files, broken = manual_files(), []
    assert algorithm_ids() == sorted(each.name() for each in provider.algorithms())
    for name in (name for name in files if name.endswith(".html")):
        for link in re.findall(r'(?:href|src)="([^":]+)"', files[name].decode()):
            path, _, anchor = link.partition("#")
            target = posixpath.normpath(posixpath.join(name, "..", path)) if path else name
            if target not in files or (anchor and f'id="{anchor}"'.encode() not in files[target]):
                broken.append((name, link))
    assert broken == []
