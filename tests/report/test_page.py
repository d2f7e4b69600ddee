from pathlib import Path

import numpy as np
import plotly.graph_objects as go
import pytest

from relayfw import InputError
from relayfw.report.page import Card, Page, Toned


def test_names_stay_text_everywhere(browser, tmp_path, markup_name):
    name = markup_name
    page = Page(name, name)
    for _ in range(3):
        page.heading(name)
    page.text(name)
    page.cards([Card(name, name, [name])])
    with page.folded(name):
        page.table([name, ">n"], [[name, Toned(name, "code")]])
    bars = go.Figure(go.Bar(x=[name], y=np.array([2.0]), name=name, text=[name], hovertemplate="%{fullData.name}"))
    bars.update_layout(title=name, xaxis_title=name, showlegend=True, meta={"x": "filled"}, height=900)
    page.picker(name, {name: bars})
    browser.open(page.write(tmp_path / "page.html"))

    assert browser.evaluate("document.title") == name
    assert browser.each("img, .plot a[href]") == []
    for selector in ("h1", "h2", "nav a", "main > p", ".card *", "summary", "td", "option"):
        assert set(browser.each(selector)) == {name}, selector
    for selector in (".gtitle", ".xtitle", ".legendtext", ".xtick text", ".bartext"):
        assert browser.each(selector) == [name], selector
    browser.evaluate("Plotly.Fx.hover(document.querySelector('.plot'), [{curveNumber: 0, pointNumber: 0}])")
    browser.wait_for("document.querySelector('.hovertext .nums')")
    assert browser.each(".hovertext .nums") == [name]


def test_the_browser_check_notices_a_fetch_and_an_added_script(browser, tmp_path):
    for k, markup in enumerate(['<img src="missing.png">', "<script>document.title = 'run'</script>"]):
        page = Page("title")
        page.markup(markup)
        with pytest.raises(AssertionError):
            browser.open(page.write(tmp_path / f"{k}.html"))
        assert browser.evaluate("document.title") == "title"


def test_a_failed_write_leaves_the_old_report(tmp_path, monkeypatch):
    path = Page("old").write(tmp_path / "new folder" / "report.html")
    before = path.read_bytes()

    def fill_the_disk(self, content):
        self.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(InputError, match=r"report\.html: cannot write the report: No space"):
        Page("new").write(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_folder_is_refused_and_a_link_is_followed(tmp_path):
    with pytest.raises(InputError, match="a folder has this name"):
        Page("title").write(tmp_path)
    (tmp_path / "link.html").symlink_to(tmp_path / "real.html")
    Page("undecodable \udcff").write(tmp_path / "link.html")
    assert "undecodable ?" in (tmp_path / "real.html").read_text("utf-8")
