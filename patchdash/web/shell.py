"""The part of the page that never changes: the top bar, the glossary, and the empty slots that frames fill."""

from collections.abc import Mapping
from typing import Any

from dash import html

from ..figures.glossary import EXPLANATIONS
from .views import TAB_GROUPS, VIEWS

# The stylesheet hides the notice in every browser that is new enough, so it needs no script that an old one might fail.
_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>HEAD{%css%}</head>
<body><noscript>patchdash needs JavaScript.</noscript>
<p class="old-browser">This browser is too old for patchdash, so the page may be blank or wrong.
It needs Chrome or Edge 111, Firefox 121, Safari 16.4 (iOS 16.4), or a later one.</p>
{%app_entry%}
<footer>{%config%}{%scripts%}{%renderer%}</footer></body>
</html>"""


def index_page(head: str) -> str:
    """Dash's template for the document, with these tags in its head."""
    return _INDEX.replace("HEAD", head)


def _attributes(**named: str) -> dict[str, Any]:
    return {name.replace("_", "-"): value for name, value in named.items()}


def _tab(name: str) -> html.Button:
    return html.Button(VIEWS[name].label, **_attributes(data_view=name))


def _tabs() -> list[html.Button | html.Div]:
    """A view that is in no group, or alone in one, has a tab of its own."""
    grouped = {name for names in TAB_GROUPS.values() for name in names}
    groups = {**TAB_GROUPS, **{name: (name,) for name in VIEWS if name not in grouped}}
    tabs: list[html.Button | html.Div] = []
    for label, names in groups.items():
        members = [_tab(name) for name in names if name in VIEWS]
        if len(members) < 2:
            tabs += members
            continue
        opener = html.Button(label, **_attributes(data_action="open-tabs", data_label=label, aria_expanded="false"))
        inside = html.Div(members, role="group", **_attributes(aria_label=label))
        tabs.append(html.Div([opener, inside], className="tab-group"))
    return tabs


def _icon_button(action: str, label: str) -> html.Button:
    return html.Button(className=f"icon {action}", title=label, **_attributes(data_action=action, aria_label=label))


def _top_bar(downloads: Mapping[str, str]) -> html.Header:
    files = [html.Button(label, **_attributes(data_download=name)) for name, label in downloads.items()]
    actions = [
        html.Button("Copy link", **_attributes(data_action="copy")),
        html.Details([html.Summary("Download"), html.Div(files, className="popup")], className="menu"),
        _icon_button("embed", "Embed in a web page"),
        _icon_button("theme", "Switch between light and dark"),
    ]
    parts = [
        html.A("Skip to the results", href="#results", className="skip"),
        html.H1("patchdash"),
        html.Nav(_tabs(), **_attributes(aria_label="Views")),
        html.Div(actions, className="actions"),
    ]
    return html.Header(parts, className="top")


def layout(downloads: Mapping[str, str]) -> html.Div:
    """`downloads` holds the label of each file in the Download menu."""
    results = [html.Div(**_attributes(data_slot="lesson")), html.Div(id="stage", **_attributes(data_slot="stage"))]
    glossary = [html.P(text, id=f"term-{entry}") for entry, text in EXPLANATIONS.items()]
    return html.Div(
        [
            _top_bar(downloads),
            html.Aside(**_attributes(data_slot="controls", aria_label="Model and parameters")),
            html.Main(results, id="results", tabIndex=-1),
            html.Div(id="notices", role="status"),
            html.Div(id="announcer", className="offscreen", role="status"),
            html.Div(glossary, hidden=True),
        ],
        id="page",
    )
