"""The operator's questions in the terminal."""

import io
import queue
from contextlib import suppress

from bench.cli.console import Console, ask_in_terminal
from drivers.roles import AwaitingOperator, Field, Question
from tests.support import simulation, small_bench

VOLTS = Question("supply", "read", "Read it.", fields=(Field("voltage_v", "Voltage", "V", 0, 300),))


class Screen(io.StringIO):
    def __init__(self):
        super().__init__()
        self.writes = queue.Queue()

    def write(self, text):
        self.writes.put(text)
        return super().write(text)

    def await_text(self, text):
        while text not in self.writes.get(timeout=30):
            pass


def test_an_implausible_answer_is_asked_again(mocker, capsys):
    mocker.patch("sys.stdin", io.StringIO("2400\n240,5\n"))
    assert ask_in_terminal(VOLTS) == {"voltage_v": "240,5"}
    assert "not plausible" in capsys.readouterr().err


def test_a_withdrawn_instruction_is_taken_back_on_the_screen(tmp_path, mocker):
    screen, keys = Screen(), queue.Queue()
    mocker.patch("sys.stderr", screen)
    mocker.patch("sys.stdin", mocker.Mock(readline=keys.get))
    with simulation(small_bench(tmp_path), [], tmp_path / "data") as opened:
        prompts = opened.station.prompts
        with Console(opened.station, asks=True):
            with suppress(AwaitingOperator):
                prompts.ask(Question("supply", "switch_on", "Switch the supply on."))
            screen.await_text("Press Enter when done")
            prompts.withdraw("supply")
            screen.await_text("do not act on it")
            keys.put("\n")
            screen.await_text("no longer open")
    assert screen.getvalue().index("Switch the supply on") < screen.getvalue().index("do not act")
