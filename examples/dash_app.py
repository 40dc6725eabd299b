"""A plain Dash app of your own over patchdash's figures. Run it with `python examples/dash_app.py`."""

from dash import Dash, Input, Output, dcc, html

import patchdash

model = patchdash.load_model("rosenzweig-macarthur")
CONFIG = {"showSendToCloud": False}

app = Dash(__name__)
app.layout = html.Main(
    [
        html.H1("The paradox of enrichment"),
        html.Label("Carrying capacity K", htmlFor="capacity"),
        dcc.Slider(0.5, 8, value=2, id="capacity"),
        dcc.RadioItems(["linear", "log"], "linear", id="scale", inline=True),
        html.P(id="verdict"),
        dcc.Graph(id="series", config=CONFIG),
        dcc.Graph(id="portrait", config=CONFIG),
    ],
    style={"maxWidth": 900, "margin": "auto", "fontFamily": "sans-serif"},
)


@app.callback(
    Output("series", "figure"),
    Output("portrait", "figure"),
    Output("verdict", "children"),
    Input("capacity", "value"),
    Input("scale", "value"),
)
def redraw(capacity, scale):
    params = {"K": capacity, "e": 1}
    run = patchdash.simulate(model, params, t_end=200)
    fate = patchdash.long_run(model, params)
    return run.plot(log=scale == "log"), run.plot("portrait"), f"In the long run: {fate.kind}."


if __name__ == "__main__":
    app.run()
