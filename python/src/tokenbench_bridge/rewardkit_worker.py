"""Runs criteria that are written in Python, through harbor-rewardkit: python -P -m tokenbench_bridge.rewardkit_worker

`load` imports the package and the files once. `start` runs a criterion in a fork, so that one that hangs or exits harms
no other. Its answer is the fork's result, or a question of the fork's, after which `resume` goes on in the same way.
"""

import contextlib
import inspect
import json
import os
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe, wait
from pathlib import Path
from typing import Any, BinaryIO

from .collector import importing
from .protocol import VERSION, InputError, Json, failure, read, take_streams, write

PACKAGE = "harbor-rewardkit>=0.2.3,<0.3"
PATH_ARGUMENTS = {"path", "path1", "path2", "db_path", "cwd"}
SECONDS = 600  # Harbor's usual limit for all of a task's tests.
ENDED = {"failure": "Its process ended.", "is_unscored": False}

usual_paths: set[str] = set()  # sys.path before any file of criteria has added to it.


def built_in_arguments(check: Callable[..., Any]) -> Json | None:
    """What a built-in criterion was called with. A change to it changes the criterion."""
    held = inspect.getclosurevars(check).nonlocals
    return held["bound"] if getattr(held["fn"], "__module__", "").startswith("rewardkit.criteria.") else None


def describe(check: Any, weight: float) -> Json:
    arguments = built_in_arguments(check)
    return {
        "name": check._criterion_name,
        "description": check._criterion_description,
        "weight": weight,
        "isolated": bool(check._criterion_isolated),
        "timeoutSeconds": SECONDS + ((arguments or {}).get("timeout") or 0),
        "kind": "own" if arguments is None else inspect.getclosurevars(check).nonlocals["fn"].__name__,
    }


@importing()
def load(files: list[str]) -> dict[str, Any]:
    os.environ.setdefault("LITELLM_LOCAL_MODEL_COST_MAP", "True")  # Its import would otherwise download a price list.
    try:
        from rewardkit.models import ScoringConfig
        from rewardkit.runner import _build_programmatic_reward
    except ImportError as error:
        raise InputError(
            f"Criteria in Python need Python 3.12 or later with Reward Kit ({error}). "
            f"Run: {sys.executable} -m pip install '{PACKAGE}'\nTOKENBENCH_PYTHON chooses another Python."
        ) from error
    sys.dont_write_bytecode = True
    usual_paths.update(sys.path)
    # The other end has the folder's aggregations, and checks the weights against them.
    any_weights, rewards = ScoringConfig(aggregation="weighted-sum"), {}
    for file in files:
        try:
            rewards[file] = _build_programmatic_reward(Path(file), Path("/app"), Path(file).stem, any_weights)
        except (Exception, SystemExit) as error:
            raise InputError(f"{file} does not load: {type(error).__name__}: {error}") from error
    return rewards


class Channel:
    """A fork's line to the process that it came from."""

    def __init__(self, pipe: Connection) -> None:
        self.pipe, self.turn = pipe, threading.RLock()

    def send(self, step: Json) -> None:
        with self.turn:
            self.pipe.send_bytes(json.dumps(step, allow_nan=False).encode())

    def ask(self, question: Json) -> Any:
        with self.turn:
            self.send({"question": question})
            answer = self.pipe.recv()
        if "refusal" in answer:
            raise PermissionError(answer["refusal"])
        return answer["value"]


def confine(channel: Channel, workspace: str) -> None:
    """For an agent's files: commands run in its sandbox, and a link does not lead out of its workspace."""
    start, signature = subprocess.Popen.__init__, inspect.signature(subprocess.Popen.__init__)

    def start_in_sandbox(*args: Any, **kwargs: Any) -> None:
        given = signature.bind(*args, **kwargs).arguments
        command = [given["args"]] if isinstance(given["args"], str | bytes | os.PathLike) else given["args"]
        words = [os.fsdecode(word) for word in command]
        if given.get("shell"):
            words = [os.fsdecode(given.get("executable") or "/bin/sh"), "-c", *words]
        elif words[0] == sys.executable:
            words[0] = "python3"
        added = {key: value for key, value in (given.get("env") or {}).items() if os.environ.get(key) != value}
        outer = channel.ask({"command": words, "cwd": os.path.abspath(given.get("cwd") or "."), "env": added})
        given.update(args=outer["words"], env=outer["env"], cwd=outer["cwd"], shell=False, executable=None)
        start(**given)

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event in ("os.system", "os.exec"):
            channel.send(
                {"failure": f"{event} would run outside the agent's sandbox. Use subprocess.", "is_unscored": True}
            )
            os._exit(0)
        if event == "open" and not isinstance(arguments[0], int):
            path = Path(os.path.abspath(os.fsdecode(arguments[0])))
            if path.is_relative_to(workspace) and not path.resolve().is_relative_to(workspace):
                raise PermissionError(f"{path.relative_to(workspace)} lies outside the workspace.")

    subprocess.Popen.__init__ = start_in_sandbox  # type: ignore[method-assign]
    sys.addaudithook(audit)


def run(channel: Channel, reward: Any, index: int, workspace: str, is_confined: bool) -> Json:
    check = reward.criteria[index]
    arguments = built_in_arguments(check) or {}
    for name in PATH_ARGUMENTS.intersection(name for name, value in arguments.items() if value):
        arguments[name] = channel.ask({"locate": str(arguments[name])})
    os.chdir(workspace)
    if is_confined:
        confine(channel, workspace)
    with warnings.catch_warnings(record=True) as said:
        score = reward._eval_criterion(index, check, Path(workspace))
    remarks = [str(one.message) for one in said if "will not be clamped" not in str(one.message)]
    reasoning = score.reasoning or " ".join(remarks)
    found = {"raw": score.raw, "reasoning": reasoning or None, "confidence": score.confidence, "model": score.model}
    return {name: value for name, value in found.items() if value is not None}


def run_in_fork(channel: Channel, reward: Any, settings: Json) -> None:
    os.setpgid(0, 0)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    try:
        checked = run(channel, reward, **settings)
        sys.stderr.flush()
        channel.send({"checked": checked})
    except BaseException as error:
        # A package that is missing says nothing of the work. But a criterion may also import the work itself.
        imports_work = any(Path(entry).resolve().is_relative_to(Path.cwd()) for entry in set(sys.path) - usual_paths)
        is_unscored = isinstance(error, ImportError) and not imports_work
        sys.stderr.flush()
        channel.send({"failure": str(error) or type(error).__name__, "is_unscored": is_unscored})


class Server:
    """It has one thread, since it forks."""

    def __init__(self, requests: BinaryIO, replies: BinaryIO) -> None:
        self.requests, self.replies = requests, replies
        self.rewards: dict[str, Any] = {}
        self.forks: dict[int, tuple[int, Connection]] = {}  # By job: the process's id, and the pipe to it.
        self.awaited: dict[Any, tuple[int, int]] = {}  # By pipe: the job, and the request that its next step answers.

    def load(self, id: int, files: list[str]) -> None:
        self.rewards = load(files)
        declared = [list(map(describe, one.criteria, one.weights)) if one else [] for one in self.rewards.values()]
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        write(self.replies, {"id": id, "result": declared})

    def start(self, id: int, job: int, file: str, **settings: Any) -> None:
        ours, theirs = Pipe()
        if (pid := os.fork()) == 0:
            try:
                self.replies.close()
                run_in_fork(Channel(theirs), self.rewards[file], settings)
            finally:
                os._exit(0)
        theirs.close()
        self.forks[job], self.awaited[ours] = (pid, ours), (job, id)

    def resume(self, id: int, job: int, answer: Json) -> None:
        _, pipe = self.forks[job]
        self.awaited[pipe] = (job, id)
        with contextlib.suppress(OSError):  # If the fork has ended, `pass_on` says so.
            pipe.send(answer)

    def end(self, id: int, job: int) -> None:
        """Ends a fork, and what it has started."""
        if job in self.forks:
            pid, pipe = self.forks.pop(job)
            for kill in (os.kill, os.killpg):  # It may not lead a group yet.
                with contextlib.suppress(OSError):
                    kill(pid, signal.SIGKILL)
            if pipe in self.awaited:
                write(self.replies, {"id": self.awaited.pop(pipe)[1], "result": ENDED})
        write(self.replies, {"id": id, "result": None})

    def pass_on(self, pipe: Any) -> None:
        job, id = self.awaited.pop(pipe)
        try:
            step = json.loads(pipe.recv_bytes())
        except (EOFError, OSError):
            step = ENDED
        if "checked" in step:
            del self.forks[job]
        write(self.replies, {"id": id, "result": step})

    def serve(self) -> None:
        write(self.replies, {"protocol": VERSION})
        while True:
            if (ready := wait([self.requests.fileno(), *self.awaited])[-1]) in self.awaited:
                self.pass_on(ready)
            elif (request := read(self.requests)) is None:
                return
            else:
                try:
                    getattr(self, request["method"])(request["id"], **request["params"])
                except Exception as error:
                    write(self.replies, failure(request["id"], error))


def main() -> None:
    # The first entry leads to this package, and is not for the commands of criteria.
    if users_path := os.environ.pop("PYTHONPATH").partition(os.pathsep)[2]:
        os.environ["PYTHONPATH"] = users_path
    requests, replies = take_streams()
    # A buffer could hold a request that `wait` does not see.
    with open(requests.fileno(), "rb", buffering=0, closefd=False) as unbuffered:
        Server(unbuffered, replies).serve()


if __name__ == "__main__":
    main()
