"""The part of the page that never changes: the top bar, and the empty slots that frames fill."""

from collections.abc import Mapping
from typing import Any

from dash import html

from .views import VIEWS

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>HEAD{%css%}</head>
<body><noscript>patchdash needs JavaScript.</noscript>{%app_entry%}
<footer>{%config%}{%scripts%}{%renderer%}</footer></body>
</html>"""


def index_page(head: str) -> str:
    """Dash's template for the document, with these tags in its head."""
    return _INDEX.replace("HEAD", head)


def _attributes(**named: str) -> dict[str, Any]:
    return {name.replace("_", "-"): value for name, value in named.items()}


def layout(downloads: Mapping[str, str]) -> html.Div:
    tabs = [html.Button(view.label, **_attributes(data_view=name)) for name, view in VIEWS.items()]
    files = [html.Button(label, **_attributes(data_download=name)) for name, label in downloads.items()]
    actions = [
        html.Button("Copy link", **_attributes(data_action="copy")),
        html.Details([html.Summary("Download"), html.Div(files, className="popup")], className="menu"),
        html.Button(
            className="icon theme",
            title="Light or dark",
            **_attributes(data_action="theme", aria_label="Switch between light and dark"),
        ),
    ]
    return html.Div(
        [
            html.Header(
                [
                    html.H1("patchdash"),
                    html.Nav(tabs, **_attributes(aria_label="Views")),
                    html.Div(actions, className="actions"),
                ],
                className="top",
            ),
            html.Aside(**_attributes(data_slot="controls", aria_label="Model and parameters")),
            html.Main(
                [
                    html.Div(id="notices", role="status"),
                    html.Div(**_attributes(data_slot="lesson")),
                    html.Div(id="stage", **_attributes(data_slot="stage")),
                ]
            ),
        ],
        id="page",
    )
