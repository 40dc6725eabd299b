import base64
import json

import numpy as np
import pandas as pd
import pytest

from patchdash import ModelError, load_model, patch_network, save_model
from patchdash.cli import main
from patchdash.model.files.decoding import decoded
from patchdash.model.files.tables import read_table
from patchdash.model.networks.connectivity import AmbiguousTableError
from patchdash.model.networks.connectivity_tables import connectivity_from_bytes, read_connectivity
from patchdash.web.server.uploads import upload

TRIANGLE = {(1, 2): 0.5, (2, 3): 1, (3, 1): 2}
CHAIN = {(1, 2): 1, (2, 3): 1}


@pytest.mark.parametrize(
    "text",
    [
        "1,2,0.5\n2,3,1\n3,1,2\n",
        "My ponds\r\n\r\nfrom;to;weight\r\n1;2;0,5\r\n\r\n2;3;1\r\n3;1;2\r\n;;\r\n",
        'sep=,\rweight,target,source\r"0,5",2,1\r1,3,2\r2,1,3',
        "year,from,to,weight\n1,1,2,0.5\n1,2,3,1\n1,3,1,2\n1,3,1,2",
        "0 1 0.5\n1 2 1\n2 0 2",
        "1 2 0,5\n2 3 1,0\n3 1 2,0",
        "1.0e+00 2.0e+00 5.0e-01\n2.0e+00 3.0e+00 1.0e+00\n3.0e+00 1.0e+00 2.0e+00",
        "from\tto\tw\nÅ\tB\t0.5\nB\tC\t1\nC\tÅ\t2",
        "Ponds, spring 2024\nFrom patch,To patch,Flow,Kind\nA,B,50%,ditch\nb,C,1,road\nc ,a,2,road\nSource: our survey",
        '"from" "to" "weight"\n"1" "A" "B" 0.5\n"4" "B" "C" 1\n"7" "C" "A" 2',
        '"";"a";"b";"c"\n"1";"North pond";"Lake";0,5\n"2";"Lake";"Fen";1\n"3";"Fen";"NORTH  POND";2',
        "| from | to | weight |\n|---|---|---|\n| A | B | 0.5 |\n| B | C | 1 |\n| C | A | 2 |",
        "0,1,2\nA,B,0.5\nB,C,1\nC,A,2",
        "0,0.5,0\n0,0,1\n2,0,0",
        "0.9,0.5,0\n0,0.8,1\n2,0,0.7",
        ",0.5,0\n0,,1\n2,0,",
        "Links;;;\n;A;B;C\nA;0;0,5;\nB;0;0;1\nC;2;0;0",
        ",0,1,2\n0,0,0.5,0\n1,0,0,1\n2,2,0,0",
        "0,1,2\n0.0,0.5,0.0\n0.0,0.0,1.0\n2.0,0.0,0.0",
        "A,B,C\n1,0.5,0\n0,1,1\n2,0,1",
        "A,1,0.5,0\nB,0,1,1\nC,2,0,1",
        '"","V1","V2","V3"\n"1",1,0.5,0\n"2",0,1,1\n"3",2,0,1',
        '"","V1","V2","V3"\n"A",NA,0.5,NA\n"B",NA,NA,1\n"C",2,NA,NA',
        '"A" "B" "C"\n"A" 0 0.5 0\n"B" 0 0 1\n"C" 2 0 0',
        '"","X7","Big.pond","Fen"\n"7",0,0.5,0\n"Big pond",0,0,1\n"Fen",2,0,0',
        "from/to,FEN,north,La ke\nNorth,0,0,0.5\nLake,1,0,0\nFen,0,2,0",
        "A,B,site,C\n0,0.5,A,0\n0,0,B,1\n2,0,C,0",
        "```\n1,2,0.5\n2,3,1\n3,1,2\n```",
        "to\\from,A,B,C\nA,0,0,2\nB,0.5,0,0\nC,0,1,0",
        "site,30,10,20\n10,0,0,0.5\n20,1,0,0\n30,0,2,0",
        ",A,B,C,Total\nA,0,0.5,0,0.5\nB,0,0,1,1\nC,2,0,0,2\nTotal,2,0.5,1,3.5",
        "     [,1] [,2] [,3]\n[1,]    0  0.5    0\n[2,]    0  0.0    1\n[3,]    2  0.0    0",
        "Connectivity of three ponds in spring\n0 0.5 0\n0 0 1\n2 0 0",
    ],
)
def test_links_as_people_save_them(text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        network = connectivity_from_bytes(text.encode(encoding))
        assert (len(network.names), network.edges) == (3, TRIANGLE)


@pytest.mark.parametrize(
    "text",
    [
        "1,2\n2,3",
        "A,B\nB,C",
        '"","from","to"\n"1","A","B"\n"2","B","C"',
        '"","from","to"\n"1",1,2\n"2",2,3',
        "id,from,to\n1,A,B\n2,B,C",
        "Unnamed: 0,source,target\n0,A,B\n1,B,C",
        '"","V1","V2"\n"1","A","B"\n"2","B","C"',
        "site1,site2\nA,B\nB,C",
        '"1" "A" "B"\n"2" "B" "C"',
        ",A,B,C\nA,FALSE,TRUE,FALSE\nB,FALSE,FALSE,TRUE\nC,FALSE,FALSE,FALSE",
    ],
)
def test_row_numbers_and_headers_are_not_links_or_weights(text):
    network = read_connectivity(text)
    assert (len(network.names), network.edges) == (3, CHAIN)


@pytest.mark.parametrize("size", [2, 3, 4, 7])
@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}, {"quoting": 1}], ids=str)
def test_what_pandas_writes_is_read_as_written(size, labelled, index, style):
    weights = np.random.default_rng(size).uniform(0.1, 0.9, (size, size)).round(3)
    names = [f"Pond {chr(65 + k)}" for k in range(size)] if labelled else None
    links = {(i + 1, j + 1): weights[i, j] for i in range(size) for j in range(size) if i != j}
    rows = [(names[i - 1], names[j - 1], w) if labelled else (i, j, w) for (i, j), w in links.items()]
    for frame in (pd.DataFrame(weights, names, names), pd.DataFrame(rows, columns=["from", "to", "weight"])):
        network = read_connectivity(frame.to_csv(index=index, lineterminator="\n", **style))
        assert network.edges == links and network.own_names == tuple(names or ())


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("10,2,1\n3,12,4\n1,5,9", {"matrix", "links"}),
        ("5,1,2\n1,4,3\n2,3,6", {"matrix", "links"}),
        ('"","V1","V2"\n"1",1,2\n"2",2,3', {"matrix", "links"}),
        ("here,there\nA,B\nB,C", {"links", "header"}),
        ("from,to,km,seen\nA,B,2.5,3\nB,C,4,1", {"weight:km", "weight:seen", "unweighted"}),
    ],
)
def test_an_ambiguous_table_gets_a_question_that_can_be_answered(text, keys):
    with pytest.raises(AmbiguousTableError, match="read_as") as doubt:
        read_connectivity(text)
    assert set(doubt.value.choices) == keys
    assert len({str(read_connectivity(text, key).edges) for key in keys}) == len(keys)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no links"),
        ("from,to", "no links"),
        ("1,2,1\n2,3,x", "Line 2.*'x' is not a number"),
        ("1,2,#REF!\n2,3,1\n3,4,1\n4,1,1", "Line 1.*not a number"),
        ("patch,x,y\nA,1,2\nB,3,4\nC,5,6", "places and not of links"),
        ("1,2,0.5\n2,3,", "empty"),
        ("1,2,-1\n2,3,1", "negative"),
        ("1,2,0,5\n2,3,1,5", "columns"),
        ("from,to,weight\n1,2,0,5\n2,3,1,5", "decimal"),
        ("from,to\nA,B\nC", "Line 3.*two patches"),
        ("from,to,weight\nA,B,1\nB,C,1\na,b,2", "Line 4.*another weight, on line 2"),
        ("from;to;weight\nA;B;1,250\nB;C;2", "ambiguous"),
        (",Lake,Fen,Moor\nLake,0,1,1\nFen,1,0,1\nMore,1,1,0", "'Moor' has no row.*'More' has no column"),
        (",A,B,C\nA,0,1,1\nB,1,0,1", "'C' has no row"),
        (",A,B,B\nA,0,1,1\nB,1,0,1\nB,1,1,0", "'B' is used twice"),
        (",A,B,C\nA,0,1,1\nB,1,0,high\nC,1,1,0", "Line 3.*'high'"),
        ("0,1,1\n1,0,1\n1,x,0", "Line 3.*'x' is not a number"),
        ("0.9,0.1,0.2\n0.1,0.8,-0.3\n0.2,0.3,0.7", "Line 2.*negative"),
        ("0,1,0,1\n1,0,1\n0,1,0,1\n1,0,1,0", "Line 2.*3 values"),
        ("0,1,0,1\n1,0,1,0\n0,1,0,1", "square"),
        ("\n".join([",".join("0" * 51)] * 51), "1 to 50 patches, and this file has 51"),
    ],
    ids=lambda value: value[:30],
)
def test_a_refusal_names_the_true_cause(text, cause):
    with pytest.raises(ModelError, match=cause):
        read_connectivity(text)


@pytest.mark.parametrize("diagonal", ["NA", "", "-", "1"])
def test_a_symmetric_matrix_does_not_label_itself(diagonal):
    for text in ("x,3,2,5\n3,x,1,4\n2,1,x,1\n5,4,1,x", "x,0.5,2,1\n0.5,x,1,1\n2,1,x,1\n1,1,1,x"):
        assert len(read_connectivity(text.replace("x", diagonal)).edges) == 12


def test_western_text_is_read_and_other_code_pages_are_refused():
    text = "from;to;weight\nPré nord;Lac;0,5\nLac;Forêt;1,25\nForêt;Pré\xa0nord;2\n"
    network = connectivity_from_bytes(text.encode("cp1252"))
    assert network.names == ("Pré nord", "Lac", "Forêt") and "Windows-1252" in network.reading
    for words, page in (
        ("Озеро;Пруд", "cp1251"),
        ("Białowieża;Łąka", "cp1250"),
        ("Forêt;Pré", "mac_roman"),
        ("Forêt", "cp850"),
    ):
        with pytest.raises(ModelError, match="UTF-8"):
            decoded(words.encode(page))


def test_a_table_s_own_numbers_settle_its_thousands():
    for text, values in (("1,250;0,5", [1.25, 0.5]), ("1,250;0.5", [1250, 0.5]), ("1.250;1 234,5", [1250, 1234.5])):
        table = read_table(text)
        assert [table.number(cell, 1) for cell in table.rows[0].cells] == values


def test_the_reading_and_the_names_reach_python_the_command_and_the_page(tmp_path, capsys):
    text = '"","Lake","Fen"\n"Lake",0.9,0.1\n"Fen",0.3,0.7\n'
    (path := tmp_path / "links.csv").write_text(text)
    model = patch_network(layout=path)
    save_model(model, tmp_path / "saved.toml")
    assert load_model(tmp_path / "saved.toml").patch_names == model.patch_names == ("Lake", "Fen")
    assert patch_network(layout=pd.read_csv(path, index_col=0)).equations == model.equations
    assert main(["network", "--layout", str(path)]) == 0
    data = upload(None, {"name": "a.csv", "kind": "edges", "content": base64.b64encode(text.encode())}).data
    assert json.loads(data["fields"]["net.names"]) == ["Lake", "Fen"]
    for said in (model.summary, capsys.readouterr().err, data["note"]):
        assert "Read as a matrix whose row is the source: 2 patches" in said and "diagonal" in said


def test_the_page_asks_and_takes_the_answer():
    args = {"name": "a.csv", "kind": "edges", "content": base64.b64encode(b"10,2,1\n3,12,4\n1,5,9")}
    choices = upload(None, args).data["choices"]
    assert [upload(None, args | choice["args"]).data["fields"]["net.patches"] for choice in choices] == ["3", "12"]
