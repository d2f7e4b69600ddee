"""One offline HTML page of text, tables and plotly figures. Every string given to it is shown as text."""

import base64
import hashlib
import html
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal

from relayfw.base.errors import InputError, Place
from relayfw.report.embedding import embedded_json

Tone = Literal["", "good", "bad", "warning", "quiet", "code"]

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6f4c9b", "#7f7f7f")
"""Mostly Okabe and Ito's, which colour-blind readers can tell apart. Traces take them in turn."""
_WARNINGS_UNFOLDED = 8


@dataclass(frozen=True)
class Toned:
    """Text with a tone, for a table's cell or a card. The tone "code" is for a command, which one click selects."""

    text: str
    tone: Tone


@dataclass(frozen=True)
class Card:
    """A headline figure."""

    caption: str
    headline: str
    details: Sequence[str] = ()
    tone: Tone = ""


def element(tag: str, content: str = "", **attributes: object) -> str:
    """Escapes the attributes, and leaves out those that are None. The content is markup already."""
    written = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for name, value in attributes.items()
        if value is not None
    )
    return f"<{tag}{written}>{content}</{tag}>"


def text_element(tag: str, text: object, **attributes: object) -> str:
    if isinstance(text, Toned):
        return element(tag, text_element("span", text.text, class_=text.tone or None), **attributes)
    return element(tag, html.escape(str(text)), **attributes)


class Page:
    """Add blocks in reading order, then `write`.

    A figure is a plotly Figure, or a dict with "data" and "layout". Its labels are plain text, in which a newline
    breaks the line. A hovertemplate or a texttemplate stays a template, so pass names to it as %{fullData.name}.
    """

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self._subtitle = subtitle
        self._blocks: list[str] = []
        self._sections: list[str] = []
        self._figures: list[Any] = []

    def heading(self, text: str) -> None:
        """Start a section, which the bar at the top links to."""
        self._blocks.append(text_element("h2", text, id=f"section-{len(self._sections)}"))
        self._sections.append(text)

    def text(self, text: str, tone: Tone = "") -> None:
        self._blocks.append(text_element("p", text, class_=tone or None))

    def warnings(self, warnings: Iterable[str]) -> None:
        """A long list is folded, so that it does not push the report off the screen."""
        texts = list(dict.fromkeys(warnings))
        for each in texts[:_WARNINGS_UNFOLDED]:
            self.text(each, "warning")
        if more := texts[_WARNINGS_UNFOLDED:]:
            with self.folded(f"{len(more)} more warning{'s' * (len(more) > 1)}"):
                for each in more:
                    self.text(each, "warning")

    def cards(self, cards: Iterable[Card]) -> None:
        def card(each: Card) -> str:
            lines = [text_element("small", each.caption), text_element("strong", each.headline)]
            lines += [text_element("p", detail) for detail in each.details if detail]
            return element("div", "".join(lines), class_=f"card {each.tone}".strip())

        self._blocks.append(element("div", "".join(map(card, cards)), class_="cards"))

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """A heading that starts with ">" is for a column of numbers. None is shown as a dash."""
        styles = ["number" if each.startswith(">") else None for each in headings]

        def row(tag: str, cells: Iterable[object]) -> str:
            shown = ("–" if cell is None else cell for cell in cells)
            return element("tr", "".join(text_element(tag, c, class_=s) for c, s in zip(shown, styles, strict=True)))

        head = element("thead", row("th", (each.removeprefix(">") for each in headings)))
        body = element("tbody", "\n".join(row("td", each) for each in rows))
        self._blocks.append(element("div", element("table", head + body), class_="table"))

    def figure(self, figure: Any, *, link: str | None = None) -> None:
        """Figures with the same `link` zoom together along x."""
        self._blocks.append(element("div", class_="plot", data_figure=self._keep(figure), data_link=link))

    def picker(self, label: str, figures: Mapping[str, Any], *, link: str | None = None, first: str = "") -> None:
        """One figure at a time, chosen from a list."""
        numbers = {name: self._keep(figure) for name, figure in figures.items()}
        chosen = numbers.get(first, next(iter(numbers.values())))
        options = "".join(
            text_element("option", name, value=number, selected="" if number == chosen else None)
            for name, number in numbers.items()
        )
        select = element("label", html.escape(label) + element("select", options))
        plot = element("div", class_="plot", data_figure=chosen, data_link=link)
        self._blocks.append(element("div", select + plot, class_="picker"))

    def zoom_buttons(self, link: str, ranges: Mapping[str, tuple[float, float]]) -> None:
        """Each button sets the x range of the linked figures."""
        buttons = (
            text_element("button", name, data_link=link, data_low=low, data_high=high)
            for name, (low, high) in ranges.items()
        )
        self._blocks.append(element("div", "".join(buttons), class_="zoom"))

    def markup(self, markup: str) -> None:
        """HTML or SVG that was built with `element` and `text_element`. This alone is not escaped."""
        self._blocks.append(markup)

    @contextmanager
    def columns(self) -> Iterator[None]:
        """The blocks that are added inside stand side by side, where the window is wide enough."""
        with self._wrapped("div", "", "columns"):
            yield

    @contextmanager
    def beside(self) -> Iterator[None]:
        """For two blocks. The second keeps its own width, and moves below the first if that leaves too little."""
        with self._wrapped("div", "", "beside"):
            yield

    @contextmanager
    def block(self) -> Iterator[None]:
        """What is added inside counts as one block."""
        with self._wrapped("div", "", None):
            yield

    @contextmanager
    def folded(self, summary: str) -> Iterator[None]:
        """The text and tables that are added inside show when the summary is clicked."""
        with self._wrapped("details", text_element("summary", summary), None):
            yield

    def write(self, path: str | Path) -> Path:
        """An earlier file stays as it was until the new one is whole."""
        path, content = Path(path), self._document().encode("utf-8", "replace")
        try:
            if path.is_dir():
                raise InputError("cannot write the report: a folder has this name", Place(str(path)))
            if path.exists() and not path.is_file():
                # A pipe or a device must be written to, and not replaced.
                path.write_bytes(content)
                return path
            target = path.resolve()
            target.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=target.parent, prefix=".relayfw-") as folder:
                Path(folder, "new").write_bytes(content)
                Path(folder, "new").replace(target)
        except OSError as error:
            raise InputError(f"cannot write the report: {error.strerror or error}", Place(str(path))) from error
        return path

    @contextmanager
    def _wrapped(self, tag: str, opening: str, style: str | None) -> Iterator[None]:
        start = len(self._blocks)
        yield
        self._blocks[start:] = [element(tag, opening + "\n".join(self._blocks[start:]), class_=style)]

    def _keep(self, figure: Any) -> int:
        parts = figure if isinstance(figure, Mapping) else figure.to_dict()
        layout = {key: value for key, value in parts.get("layout", {}).items() if key != "template"}
        self._figures.append({"data": parts["data"], "layout": {"colorway": COLOURS, **layout}})
        return len(self._figures) - 1

    def _document(self) -> str:
        from plotly.offline import get_plotlyjs

        assets = files("relayfw.report") / "templates"
        scripts = [*([get_plotlyjs()] if self._figures else []), (assets / "page.js").read_text("utf-8")]
        hashes = (base64.b64encode(hashlib.sha256(each.encode()).digest()).decode() for each in scripts)
        allowed = " ".join(f"'sha256-{each}'" for each in hashes)
        # The browser itself then refuses any other script, and every fetch.
        policy = f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data: blob:"
        links = (text_element("a", name, href=f"#section-{k}") for k, name in enumerate(self._sections))
        head = [
            '<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            text_element("title", self._title),
            element("style", (assets / "page.css").read_text("utf-8")),
        ]
        body = [
            element("header", text_element("h1", self._title) + text_element("p", self._subtitle)),
            element("nav", "".join(links)) if len(self._sections) > 2 else "",
            element("main", "\n".join(self._blocks)),
            element("script", embedded_json(self._figures), type="application/json", id="figures"),
            *(element("script", each) for each in scripts),
        ]
        content = element("head", "\n".join(head)) + "\n" + element("body", "\n".join(body))
        return f"<!doctype html>\n{element('html', content, lang='en')}\n"
