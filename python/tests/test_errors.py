"""What goes wrong becomes an exception, and the interpreter goes on."""

import multiprocessing
import pickle
import signal
import subprocess
import threading
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import peristat
from conftest import COMMAND, ROOT, command
from peristat import _native

# Far more steps than any test waits for.
ENDLESS = {"analysis.method": "dynamic", "analysis.end": 1, "analysis.steps": 1}


def test_an_error_quotes_the_deck_as_the_command_does():
    text = (ROOT / "problems" / "bar.toml").read_text()
    Path("bar.toml").write_text(text.replace("youngs_modulus", "youngs_modulos"))
    with pytest.raises(peristat.DeckError) as caught:
        peristat.run("bar.toml")
    told = command("run", "bar.toml")
    assert (told.returncode, told.stderr.rstrip()) == (2, str(caught.value))
    assert pickle.loads(pickle.dumps(caught.value)).place == "material.1.youngs_modulos"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"analysis": {"stpes": 3}}, r"(?s)stpes = 3.*did you mean `steps`"),
        (
            {"sets": {"top": np.ones(5, dtype=bool)}},
            "sets.top: this mask has 5 flags, but there are 600",
        ),
        ({"sets": {"top": np.ones(600)}}, "sets.top: a list cannot stand here"),
        ({"sets": {"top": lambda x: x}}, "sets.top: a deck cannot hold a function"),
        ({"domain": {"positions": np.zeros((4, 4))}}, r"domain.positions: .* shape \(4, 4\)"),
        ({"domain": {"positions": [[0, np.nan]]}}, "index 0 is not at a finite position"),
        ({"domain": {"positions": [[0, 0], [1]]}}, "no array of numbers"),
        ({"domain": {"positions": [0, 1], "volumes": [1]}}, "1 volumes for 2 points"),
        ({"domain": {"positions": [0, 1], "spacing": 1}}, "the points come from `positions`"),
        ({"domain": {"volumes": [1]}}, "there are no positions"),
    ],
)
def test_a_wrong_dict_is_refused_with_its_place(strip, change, message):
    with pytest.raises(peristat.DeckError, match=message):
        peristat.run({**strip, **change})


def test_a_solver_that_gives_up_leaves_its_result_and_frees_its_folder(strip):
    strip["force"] = {"where": "top", "y": "5e3 * t"}
    del strip["displacement"][1]
    for _ in range(2):
        with pytest.raises(peristat.SolverError) as caught:
            peristat.run(strip, output="out")
    result = pickle.loads(pickle.dumps(caught.value)).result
    assert result.summary["status"] == "failed"
    assert 0 < result.history["t"][-1] < 1


def test_a_warning_is_given_once_and_at_the_caller_s_line(strip):
    with pytest.warns(peristat.DeckWarning, match="nothing uses the parameter `spare`") as caught:
        peristat.run({**strip, "parameters": {"h": 2e-3, "spare": 1}})
    assert [warning.filename for warning in caught] == [__file__]


def test_a_panic_is_an_exception(strip):
    with pytest.raises(peristat.InternalError, match="out of bounds"):
        _native.panic("out of bounds")
    assert peristat.run(strip).summary["status"] == "completed"


def test_ctrl_c_stops_a_step_while_other_threads_run(strip):
    model = peristat.Model(strip, ENDLESS)
    # A shell starts background jobs with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer is Python, and so fires only if the solver has let go of the interpreter.
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        model.run()
    assert model.summary["status"] == "interrupted"
    assert model.history["t"].tolist() == [0]


def test_ctrl_c_stops_the_command_with_a_checkpoint():
    settings = [f"--set={key}={value}" for key, value in ENDLESS.items()]
    arguments = [COMMAND, "run", ROOT / "problems" / "plate-with-hole.toml", "-o", ".", *settings]
    with subprocess.Popen(arguments) as process:
        while not Path("history.csv").exists() or len(Path("history.csv").read_text().split()) < 2:
            assert process.poll() is None
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    assert Path("checkpoint.bin").exists()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_processes_solve_after_their_parent_has(strip):
    strip["parameters"]["h"] = 5e-4
    strip["analysis"] = {"steps": 1, "end": 0.01}
    peak = peristat.run(strip).summary["peak_force"]
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert pool.submit(peristat.run, strip).result(60).summary["peak_force"] == peak
