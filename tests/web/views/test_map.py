import csv

import pytest


def texts(sheets):
    traces = [trace for sheet in sheets for trace in sheet["figures"].get("map", {}).get("data", [])]
    return [text for trace in traces for text in trace.get("text", [])]


def test_curves_are_named_on_the_map_and_in_its_legend(page):
    sheets = page.finished({"model": "rosenzweig-macarthur", "view": "map"})
    assert {"Hopf", "branch point"} <= set(texts(sheets))
    assert "no stable equilibrium" in " ".join(map(page.text, sheets))


def test_a_region_of_one_patch_alone_says_so(page):
    state = {"model": "liu", "view": "map", "map.x": "e1", "map.x.log": "0", "map.y": "c", "map.curves": "none"}
    assert not page.frame({"model": "liu", "view": "map"}, opening=True)["errors"]
    written = texts(page.finished(state | {"map.paper": "1"}))
    assert "Patch 1 alone: extinct" in written and "extinct" not in written


def test_a_region_thinner_than_the_grid_is_filled_in_along_its_curves(page):
    axes = {"map.x": "a", "map.x.from": "0", "map.x.to": "1", "map.y": "b", "map.y.from": "1", "map.y.to": "2"}
    state = {"source": "x' = x*((a - 0.507)*(0.525 - a) - b*x)", "view": "map", "map.curves": "main", **axes}
    data = next(sheet["data"]["download"] for sheet in page.finished(state) if "download" in sheet["data"])
    text = page.job("download", page.frame(state)["link"], data | {"file": "map.csv"})["sheet"]["data"]["file"]["text"]
    inside = [float(row["a"]) for row in csv.DictReader(text.splitlines()) if "coexistence" in row["stability"]]
    assert len(inside) == 5 * 257 and (min(inside), max(inside)) == pytest.approx((0.507, 0.525), abs=1 / 256)


@pytest.mark.parametrize("args", [{"curves": "x"}, {"curves": 10**9}, {"cells": "?"}])
def test_damaged_progress_is_refused(page, args):
    link = page.frame({"model": "rosenzweig-macarthur", "view": "map"})["link"]
    assert "progress" in page.job("map", link, args)["failure"]
