from patchdash.web.views.gallery import shelf, view


def test_slow_pictures_are_sketched_first_and_finished_ones_outlast_the_process(page, tmp_path, monkeypatch):
    feng, cheng = (page.library.models[name] for name in ("feng", "cheng"))
    figures = {"": [(cheng, cheng.preset("fig2.1")), (feng, feng.preset("fig3"))]}
    monkeypatch.setattr(view, "_figures", lambda library: figures)
    monkeypatch.setattr(view, "_shelf", lambda library: shelf.Shelf())
    monkeypatch.setattr(shelf, "folder", lambda: tmp_path)

    first = page.job("gallery", {}, {})["sheet"]
    assert [picture[1].get("opacity") for picture in first["slots"].values()] == [0.5, None]
    last = page.job("gallery", {}, first["next"])["sheet"]
    assert last["next"] is None and "opacity" not in last["slots"]["cheng/fig2.1"][1]

    monkeypatch.setattr(view, "thumbnail", None)
    assert page.job("gallery", {}, {})["sheet"] == last
