from patchdash.web.server.replies import frame
from patchdash.web.state.library import Library

MODEL = 'format = 1\n[equations]\nx = "r*x*(1 - x)"\n[parameters]\nr = 1\n'
LESSON = 'format = 1\ntitle = "Ponds"\n[[steps]]\nquestion = "Why?"\nmodel = "pond"\nparams = { r = 2 }\n'


def test_a_teachers_folder_loads_what_it_can_and_names_the_rest(tmp_path):
    (tmp_path / "pond.toml").write_text(MODEL, encoding="utf-16")
    (tmp_path / "decay.ode").write_text("x'=-x\ndone")
    (tmp_path / "week 1.toml").write_text(LESSON, encoding="utf-8-sig", newline="\r\n")
    (tmp_path / "bad-model.toml").write_text(MODEL.replace("r*x", "r x"))
    (tmp_path / "bad-lesson.toml").write_text(LESSON.replace("r = 2", "q = 2"))
    (tmp_path / "feng.toml").write_text(MODEL)
    library = Library(tmp_path)
    assert {"pond", "decay"} <= library.models.keys() and len(library.lessons) == len(Library().lessons) + 1
    assert [problem[:26] for problem in library.problems] == [
        "bad-model.toml: Line 3: Th",
        "feng.toml: The name 'feng'",
        "bad-lesson.toml: Line 6: S",
    ]
    assert frame({"state": {"lesson": "week 1"}}, library)["link"]["p.r"] == "2"


def test_a_link_never_names_a_file(tmp_path, page):
    (tmp_path / "pond.toml").write_text(MODEL)
    (tmp_path / "links.csv").write_text("1,2")
    assert "model" in page.frame({"model": str(tmp_path / "pond.toml")})["errors"]
    assert "net.layout" in page.frame({"model": "network", "net.layout": str(tmp_path / "links.csv")})["errors"]
