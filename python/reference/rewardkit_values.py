"""Prints Reward Kit's scores for its built-in criteria, and for folders of judges whose replies are scripted.

It needs Python 3.12, and: pip install 'harbor-rewardkit[all]==0.2.3'

    python python/reference/rewardkit_values.py > test/fixtures/expected/rewardkit.json
"""

import base64
import contextlib
import http.server
import json
import os
import random
import sqlite3
import tempfile
import threading
from pathlib import Path
from types import SimpleNamespace
from typing import Any

os.environ["LITELLM_LOCAL_MODEL_COST_MAP"] = "True"

import litellm
import openpyxl
import rewardkit
from PIL import Image

RNG = random.Random(0)
STEPS = [{"source": "user"}, *[{"source": "agent", "tool_calls": c} for c in ([{"function_name": "ls"}] * 2, None, [])]]
TEXTS = {
    "out.txt": "  café 42\r\nsecond {line}\n",
    "same.txt": "café 42\nsecond {line}",
    "sub/a.txt": "a-b ] aa",
    "empty.txt": "",
    "d.json": '{"n": 1, "ok": true, "no": null, "x": NaN, "a.b": 2, "l": [{"k": [1, 2.5]}, "NaN"]}',
    "list.json": "[1]",
    "t.csv": 'name,n,n\n\n"Ada, L",1,2\n"two\nlines",3\n5" disk, x,\n',
    "steps.json": json.dumps({"steps": STEPS}),
    **{f"r{i}.txt": "".join(RNG.choices("abcdefgh 🙂" * 3 + "qwrtyuiopzx", k=60 * i)) for i in range(1, 7)},
}
PATTERNS = [
    *[r"\w+ \d+", r"^second", r"(?m)^second", r"line}$", r"line}\Z", r"\A  caf", r"(?i)CAFÉ", r"caf\b", r"café\b"],
    *[r"{line}", r"42.second", r"(?s)42.second", r"(?P<d>\d)(?P=d)", r"4\d{,1}\n", r"[\w\-]{4}\ 42", r"[]é]", r"caf\W"],
]


def mutated(text: str) -> str:
    return "".join(RNG.choice([c] * 8 + ["", c + "q"]) for c in text)


CASES: list[list[Any]] = [
    *[[kind, name] for kind in ("file_exists", "file_not_exists") for name in ("out.txt", "sub", "none")],
    *[["file_contains", name, text] for name in ("out.txt", "none", "sub") for text in ("42\nsecond", "Café", "")],
    *[["file_contains_regex", "out.txt", pattern] for pattern in PATTERNS],
    *[["file_matches", name, text] for name in ("out.txt", "empty.txt", "none") for text in (TEXTS["same.txt"], " ")],
    *[["files_equal", "out.txt", other] for other in ("same.txt", "empty.txt", "none")],
    *[["diff_ratio", name, text] for name in ("out.txt", "empty.txt", "none") for text in ("cafe 24 second", "")],
    *[["diff_ratio", f"r{i}.txt", mutated(TEXTS[f"r{i}.txt"])] for i in range(1, 7)],
    *[["command_succeeds", command] for command in ("true", "exit 3", "no-such-command", "test -f a.txt")],
    ["command_succeeds", "test -f a.txt", {"cwd": "sub"}],
    ["command_succeeds", "rm out.txt", {"isolated": True}],
    ["command_succeeds", "sleep 60", {"timeout": 1}],
    *[["command_output_contains", command, "hi"] for command in ("echo ohio; false", "echo hi >&2")],
    *[["command_output_matches", "cat out.txt", text] for text in (TEXTS["same.txt"], "café")],
    *[["command_output_matches_regex", "echo 42", pattern] for pattern in (r"^\d+$", r"^\d$")],
    *[["json_key_equals", "d.json", k, v] for k in ("n", "ok", "no", "x", "a.b", "none") for v in (1, True, None, 2)],
    *[["json_key_equals", name, "0", 1] for name in ("list.json", "out.txt", "none")],
    *[["json_path_equals", "d.json", path, 2.5] for path in ("l.0.k.1", "l.0.k.-1", "l.k", "l.9", "n.n")],
    *[["json_path_equals", "d.json", "l", [{"k": k}, "NaN"]] for k in ([1, 2.5], [2.5, 1], [1], {"0": 1, "1": 2.5})],
    ["json_path_equals", "d.json", "l.length", 2],
    *[["csv_cell_equals", "t.csv", row, col, "Ada, L"] for row in (0, 1, 2, -1) for col in (0, "name", "none", -3)],
    *[["csv_cell_equals", "t.csv", *at] for at in ((0, "n", "1"), (0, "n", "2"), (1, "name", "two\nlines"))],
    *[["csv_cell_equals", "t.csv", *at] for at in ((4, 0, '5" disk'), (4, 1, " x"), (4, 2, ""), (3, 2, ""))],
    *[["xlsx_cell_equals", "b.xlsx", c, v] for c in ("A1", "C3", "AB4", "Z9") for v in (" x ", "x", 2.5, True, None)],
    *[["xlsx_cell_equals", "b.xlsx", "A1", "first", {"sheet": sheet}] for sheet in ("Sheet", "Open", "None")],
    *[["sqlite_query_equals", name, "select count(*) from t", 2] for name in ("a.db", "wal.db", "out.txt", "none")],
    *[["sqlite_query_equals", "a.db", query, "b"] for query in ("select s, 1 from t order by n desc;", "select z")],
    *[["sqlite_query_equals", "a.db", query, None] for query in ("select null", "select s from t where 0")],
    ["sqlite_query_equals", "a.db", "pragma user_version", 0],
    *[["http_status_equals", f"URL/{path}", status] for path in (200, 302, 404) for status in (200, 404)],
    *[["http_response_contains", f"URL/{path}", text] for path in (200, 302, 404) for text in ("hé", "no")],
    *[["image_size_equals", name, *size] for name in ("a.png", "none") for size in ((4, 3), (3, 4))],
    *[["image_similarity", "a.png", b] for b in ("a.png", "alpha.png", "grey.png", "p.gif", "turned.png", "none")],
    *[["trajectory_tool_used", "ls", {"path": "steps.json", "min_count": count}] for count in (1, 2, 3)],
    *[["trajectory_tool_not_used", tool, {"path": path}] for tool in ("ls", "rm") for path in ("steps.json", "none")],
    *[["trajectory_turn_count", turns, {"path": "steps.json"}] for turns in (1, 2, 3)],
]


class Pages(http.server.BaseHTTPRequestHandler):
    """The path is the status."""

    def do_GET(self) -> None:
        self.send_response(int(self.path[1:]))
        self.send_header("Location", "/200")
        self.end_headers()
        self.wfile.write("hé".encode())


def write(root: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(text.encode())


def make_workspace() -> dict[str, str]:
    write(Path(), TEXTS)
    book = openpyxl.Workbook()
    book.active["A1"] = "first"
    book.active = sheet = book.create_sheet("Open")
    sheet["A1"], sheet["C3"], sheet["AB4"] = " x ", 2.5, True
    book.save("b.xlsx")
    for name, mode in (("a.db", "delete"), ("live.db", "wal")):
        database = sqlite3.connect(name, isolation_level=None)
        database.executescript(f"""pragma page_size = 512; pragma journal_mode = {mode};
            create table t (s, n); insert into t values ('a', 1), ('b', 2);""")
    for ending in ("", "-wal"):  # As a program that was killed leaves it.
        Path(f"wal.db{ending}").write_bytes(Path(f"live.db{ending}").read_bytes())
    database.close()
    Path("live.db").unlink()
    image = Image.new("RGB", (4, 3), (9, 9, 9))
    image.putpixel((1, 1), (255, 0, 0))
    alpha = image.convert("RGBA")
    alpha.putpixel((0, 0), (9, 9, 9, 128))
    images = {"a.png": image, "alpha.png": alpha, "grey.png": image.convert("L"), "p.gif": image.quantize()}
    for name, picture in {**images, "turned.png": image.rotate(90, expand=True)}.items():
        picture.save(name)
    return {str(p): base64.b64encode(p.read_bytes()).decode() for p in sorted(Path().rglob("*")) if p.is_file()}


def score(files: dict[str, str]) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), files)
        return dict(rewardkit.run(folder, workspace=Path.cwd(), output=Path(folder, ".out/reward.json")))


def criterion_case(case: list[Any], url: str) -> dict[str, Any]:
    kind, *args = case
    options = args.pop() if isinstance(args[-1], dict) else {}
    call = f"import rewardkit\nrewardkit.{kind}(*{args!r}, **{options!r})".replace("URL", url)
    return {"kind": kind, "args": args, "options": options, "score": score({"check.py": call})["reward"]}


def table(name: str, values: dict[str, Any]) -> str:
    return "\n".join([name, *(f"{key} = {json.dumps(value)}" for key, value in values.items()), ""])


def scoring() -> dict[str, Any]:
    names = ["weighted_mean", "weighted-mean", "weighted-sum", "all_pass", "any-pass", "required_pass", "threshold"]
    return {"aggregation": RNG.choice(names), "threshold": RNG.choice([0.3, 0.5])}


def random_judge(replies: dict[str, list[str]]) -> str:
    kinds: list[tuple[dict[str, Any], list[Any]]] = [
        ({}, ["yes", "Yes ", "no", True, 0, "1"]),
        ({"type": "likert", "points": 7}, [1, 3, 7, 9, "4"]),
        ({"type": "numeric", "min": -2, "max": 30}, [-5, -1, 1, 12.5, 30]),
        ({"type": "rubric", "levels": ["a", "b", "c"]}, [0, 1, 2]),
    ]
    extras: list[dict[str, Any]] = [{}, {}, {"negate": True}, {"optional": True}, {"annotations.type": "Negative"}]
    chosen, model = RNG.choices(kinds, k=RNG.randint(1, 3)), f"m{len(replies)}"
    samples, guard = RNG.choice([1, 1, 2, 3]), RNG.choice(["off", "off", "flag", "penalize"])
    mode = RNG.choice(["batched", "individual"]) if samples == 1 else "batched"
    replies[model] = [
        json.dumps(
            {f"is_it_{i}": {"score": RNG.choice(raws)} for i, (_, raws) in enumerate(chosen)}
            | {"guard": {"score": RNG.choice(["yes", "no", "no"])}}
        )
        for _ in range(samples)
    ]
    judge = {"judge": f"openai/{model}", "weight": RNG.choice([1, 2.5]), "samples": samples, "guard": guard}
    questions = [
        {"description": f"Is it {i}?", "weight": RNG.choice([0.1, 1, 3]), **kind, **(RNG.choice(extras) if i else {})}
        for i, (kind, _) in enumerate(chosen)
    ]
    tables = [table("[judge]", judge | {"mode": mode}), *(table("[[criterion]]", one) for one in questions)]
    return "".join([*tables, table("[scoring]", scoring())])


def folder_case(subfolders: list[str], replies: dict[str, list[str]]) -> dict[str, Any]:
    """`checks` stands for files of criteria: each is a list of a file that should exist, and its weight."""
    tomls, checks = {}, {}
    for folder in ["", *subfolders]:
        tomls[f"{folder}quality.toml"] = random_judge(replies)
        checks[f"{folder}files"] = [[RNG.choice(["out.txt", "none"]), RNG.choice([1, 2, 0.7])] for _ in range(3)]
        rule = scoring() | {"weights.files": 3} | ({} if folder else {"name": RNG.choice(["reward", "total"])})
        config = RNG.choice(["", table("[[reward]]", rule)]) + RNG.choice(["", table("[scoring.files]", scoring())])
        tomls[f"{folder}reward.toml"] = config
    sources = {
        f"{name}.py": "\n".join(["import rewardkit as rk", *(f"rk.file_exists({f!r}, weight={w})" for f, w in calls)])
        for name, calls in checks.items()
    }
    return {"tomls": tomls, "checks": checks, "scores": score(tomls | sources)}


def main() -> None:
    replies: dict[str, list[str]] = {}

    async def answer(model: str, **_: Any) -> SimpleNamespace:
        queue = replies[model.removeprefix("openai/")]
        queue.append(queue.pop(0))
        return SimpleNamespace(choices=[SimpleNamespace(message=SimpleNamespace(content=queue[-1]))])

    litellm.acompletion = answer
    server = http.server.HTTPServer(("127.0.0.1", 0), Pages)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with tempfile.TemporaryDirectory() as workspace, contextlib.chdir(workspace):
        files = make_workspace()
        criteria = [criterion_case(case, f"http://127.0.0.1:{server.server_port}") for case in CASES]
        folders = [folder_case(subfolders, replies) for subfolders in [[], ["a/", "a/deep/", "b/", "c/", "d/"]] * 4]
    print(json.dumps({"files": files, "criteria": criteria, "folders": folders, "replies": replies}))


if __name__ == "__main__":
    main()
