"""What users wrote or stored with release 1c5846b still works. Its files are beside this one; never edit them."""

import inspect
import json
import sys
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import orjson
import pytest

import patchdash
from patchdash.cli import main
from patchdash.web.server.replies import encode, frame
from patchdash.web.state.library import Library

FOLDER = Path(__file__).parent / "1c5846b"
RECORD = json.loads((FOLDER / "record.json").read_text("utf-8"))


@pytest.mark.parametrize("name", RECORD["states_at_t_20"])
def test_a_model_file_gives_the_same_run_before_and_after_saving(name, tmp_path):
    model = patchdash.load_model(FOLDER / name)
    patchdash.save_model(model, tmp_path / "saved.toml")
    saved = patchdash.load_model(tmp_path / "saved.toml")
    for each in (model, saved):
        assert patchdash.simulate(each, times=[20]).values[0] == pytest.approx(RECORD["states_at_t_20"][name], 1e-7)
    assert [preset.name for preset in saved.presets] == [preset.name for preset in model.presets]


def test_the_builder_gives_the_same_network():
    model = patchdash.patch_network(4, "star", response="III", vary=("K",), seed=3)
    assert patchdash.simulate(model, times=[20]).values[0] == pytest.approx(RECORD["star_at_t_20"], 1e-7)


@pytest.mark.parametrize("name", RECORD["signatures"])
def test_a_function_takes_the_same_arguments(name):
    released, now = RECORD["signatures"][name], inspect.signature(getattr(patchdash, name)).parameters
    by_position = [key for key, each in now.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    assert by_position[: len(released["positional"])] == released["positional"]
    assert {key: repr(now[key].default) for key in released["defaults"]} == released["defaults"]
    assert {key for key, each in now.items() if each.default is each.empty} <= set(released["positional"])


def key_paths(value, path=""):
    if isinstance(value, dict):
        return {found for key, inner in value.items() for found in key_paths(inner, f"{path}{key}.")} | {path}
    if isinstance(value, list):
        return {found for inner in value for found in key_paths(inner, path)} | {path}
    return {path}


@pytest.mark.parametrize("command", RECORD["json_keys"])
def test_a_command_writes_the_same_keys(command, capsys):
    assert main([*command.split(), "--json"]) == 0
    assert set(RECORD["json_keys"][command]) <= key_paths(json.loads(capsys.readouterr().out))


@pytest.mark.parametrize("link", RECORD["links"], ids=range(len(RECORD["links"])))
def test_a_link_opens_with_every_field_kept(link):
    parts = urlsplit(link)
    state = dict(parse_qsl(parts.query) + parse_qsl(parts.fragment))
    reply = orjson.loads(encode(frame({"state": state, "opening": True}, Library(FOLDER / "course"))))
    assert not reply["errors"] and not reply["failure"]
    assert {key: reply["link"].get(key) for key in state} == state


@pytest.mark.skipif(sys.platform == "win32", reason="gunicorn does not run on Windows")
def test_copies_of_the_entry_and_its_settings_serve_and_stop_cleanly(servers):
    port = servers.free_port()
    command = [sys.executable, "-B", "-m", "gunicorn", "app:server", "--bind", f"127.0.0.1:{port}"]
    servers.start(command, port, cwd=FOLDER, WEB_CONCURRENCY="1")
    assert servers.stop(port) == 0
