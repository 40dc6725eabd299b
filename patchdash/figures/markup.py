"""Page content as nested lists, `[tag, attributes, *children]`.

The browser builds elements from these one by one and never parses HTML, so text stays text whoever wrote it.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import orjson

from .glossary import explained

Node = list[Any]
Child = Node | str | None


def h(selector: str, *children: Child, **attributes: Any) -> Node:
    """`h("p.note", "text", data_key="x")`. None and False leave out a child or an attribute."""
    tag, kept = _tag_and_class(selector)
    if attributes:
        kept = kept.copy()
        for name, value in attributes.items():
            if value is not None and value is not False:
                kept[name.replace("_", "-")] = "" if value is True else value
    return [tag, kept, *filter(None, children)]


@lru_cache(maxsize=512)
def _tag_and_class(selector: str) -> tuple[str, dict[str, Any]]:
    tag, _, classes = selector.partition(".")
    return tag, {"class": classes.replace(".", " ")} if classes else {}


def slot(name: str, *fallback: Child, tag: str = "div") -> Node:
    """A place that a job may fill; `fallback` shows until it does."""
    return h(tag, *fallback, data_slot=name)


def setter(label: Child, changes: Mapping[str, str | None], selector: str = "button", **attributes: Any) -> Node:
    """A button that changes some fields of the state; None removes a field."""
    return h(selector, label, type="button", data_set=orjson.dumps(changes).decode(), **attributes)


def opener(label: Child, state: Mapping[str, str], selector: str = "button", **attributes: Any) -> Node:
    """A button that opens a whole new state."""
    return h(selector, label, type="button", data_go=orjson.dumps(state).decode(), **attributes)


def file_button(label: str, kind: str, endings: str, hint: str) -> Node:
    """The picker is not limited to `endings`, since iOS then greys out files of a type that it does not know."""
    picker = h("input.offscreen", type="file", data_upload=kind)
    return h("label.file", label, picker, title=f"{hint} ({endings.replace(',', ', ')})")


def error_place(key: str) -> Node:
    return h("div.error", data_error=key, id=f"error-{key}", role="alert", data_own=True)


def select(key: str, label: str, options: Mapping[str, str], **attributes: Any) -> Node:
    choices = (h("option", text, value=value) for value, text in options.items())
    return h("select", *choices, data_key=key, aria_label=label, title=label, **attributes)


def number_box(key: str, label: str, *, signed: bool = True) -> Node:
    """A text box, since a browser's number box rewrites or drops what it cannot read.

    A phone's keypad for decimals may have no minus key, so a `signed` number gets the full keyboard.
    """
    return h(
        "input.number",
        type="text",
        inputmode=None if signed else "decimal",
        autocapitalize="off",
        autocomplete="off",
        spellcheck="false",
        data_key=key,
        aria_label=label,
        aria_describedby=f"error-{key}",
    )


def labelled(label: Child, control: Node) -> Node:
    return h("label.field", h("span", label), control)


@lru_cache(maxsize=128)
def toggle(key: str, label: str, on: bool, values: tuple[str, str] = ("0", "1"), hint: str | None = None) -> Node:
    return setter(label, {key: values[not on]}, aria_pressed=str(on).lower(), title=hint)


def panel(name: str, title: str, *body: Child, tools: tuple[Child, ...] = ()) -> Node:
    section, heading = _panel_parts(name, title)
    return [*section, h("header", heading, h("div.tools", *tools)), *filter(None, body)]


@lru_cache(maxsize=64)
def _panel_parts(name: str, title: str) -> tuple[Node, Node]:
    return h(f"section.panel.{name}", aria_label=title, key=name), h("h2", *explained(title))


def plot_panel(name: str, title: str, *below: Child, tools: tuple[Child, ...] = (), summary: str = "") -> Node:
    """A panel around the figure called `name`. `summary` says what it shows to someone who cannot see it."""
    plot, unzoom, save, enlarge = _plot_parts(name, title)
    if summary:
        plot = [plot[0], plot[1] | {"data-summary": summary}]
    return panel(name, title, plot, *below, tools=(unzoom, *tools, save, enlarge))


@lru_cache(maxsize=64)
def _plot_parts(name: str, title: str) -> tuple[Node, Node, Node, Node]:
    formats = (
        h("button", f"Save as {kind.upper()}", type="button", data_action="save-image", data_format=kind, data_of=name)
        for kind in ("svg", "png")
    )
    export = h("button", "Size and caption…", type="button", data_action="export", data_of=name)
    return (
        h("div.plot", data_plot=name, data_own=True, role="img", aria_label=title, key=name),
        setter("Reset zoom", {f"zoom.{name}": None}, "button.unzoom"),
        menu(h("span.icon.save", aria_hidden="true"), *formats, export, label=f"Save as an image: {title}"),
        h(
            "button.icon.enlarge",
            type="button",
            data_action="enlarge",
            data_of=name,
            aria_label=f"Enlarge: {title}",
            title="Fill the window, for a projector (Esc goes back)",
        ),
    )


def menu(summary: Child, *items: Child, label: str | None = None) -> Node:
    return h("details.menu", h("summary", summary, aria_label=label, title=label), h("div.popup", *items))


def table(header: list[Child], rows: list[Node]) -> Node:
    return headed_table(table_head(header), rows)


def table_head(header: list[Child]) -> Node:
    return h("thead", h("tr", *(h("th", cell, scope="col") for cell in header)))


def headed_table(head: Node, rows: list[Node]) -> Node:
    return h("div.scroll", h("table", head, h("tbody", *rows)), tabindex="0")
