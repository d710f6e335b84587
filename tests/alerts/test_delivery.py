import logging
from contextlib import suppress
from types import SimpleNamespace

import pytest

from bench.alerts.board import acknowledge_alert
from bench.alerts.service import sending_alerts
from bench.errors import BadInput
from drivers.roles import AwaitingOperator, Question
from sequences.journal.facts import Event, StateChange

HELD = StateChange("held", "the supply has tripped", "trip")
PLACE = ("campaign", "main")


def test_a_trip_repeats_every_hour_until_the_hold_ends(lab):
    lab.start().store.append([Event("trip", "alarm", HELD.detail), HELD], *PLACE)
    lab.wait(125)
    assert lab.titles() == ["[lab] Trip", "[lab] Reminder. Trip", "[lab] Reminder. Trip"]
    assert "the supply has tripped" in lab.web.messages[0]["message"]
    lab.store.append([StateChange("running")], *PLACE)
    lab.wait(70)
    assert (len(lab.titles()), lab.alerts(only_open=True)) == (3, [])


def test_one_cell_running_again_does_not_close_anothers_trip(lab):
    lab.start().store.append([HELD], *PLACE)
    lab.store.append([StateChange("running")], "campaign", "other")
    lab.wait(1)
    assert [alert["cell"] for alert in lab.alerts(only_open=True)] == ["main"]


def test_acknowledging_ends_the_repeats_also_after_a_restart(lab):
    lab.start('repeat_every = "5 min"').store.append([HELD], *PLACE)
    lab.wait(1)
    lab.start('repeat_every = "5 min"').wait(6)
    (alert,) = lab.alerts(only_open=True)
    assert (len(lab.titles()), alert["delivered"]) == (2, True)
    acknowledge_alert(lab.store, alert["id"], "tester")
    lab.wait(6)
    lab.start('repeat_every = "5 min"').wait(6)
    assert len(lab.titles()) == 2
    assert [alert["acknowledged_by"] for alert in lab.alerts()] == ["tester"]
    with pytest.raises(BadInput, match="no alert"):
        acknowledge_alert(lab.store, "nothing", "tester")


def test_an_alert_waits_out_a_dead_server_and_a_restart(lab):
    lab.web.status = 503
    lab.start().store.append([Event("excursion", "warning", "too dry")])
    lab.wait(60)
    assert 4 <= lab.web.refused <= 9
    waiting = lab.alerts()[-1]
    assert not waiting["delivered"]
    assert waiting["delivery_problem"] == "the server answered HTTP 503"
    lab.web.status = 200
    lab.start().wait(20)
    assert "".join(message["message"] for message in lab.web.messages).count("too dry") == 1


def test_what_was_stored_just_before_a_crash_is_told_once(lab):
    lab.start().store.append([Event("excursion", "warning", "too dry")])
    for _ in range(3):
        lab.start().wait(16)
    assert (lab.titles(), len(lab.alerts())) == (["[lab] Excursion"], 1)


def test_a_dead_url_does_not_make_a_good_one_repeat(lab):
    lab.start(urls=["json://WEB/broken", "json://WEB/good"])
    lab.store.append([Event("excursion", "warning", "too dry")])
    lab.wait(45)
    assert lab.titles() == ["[lab] Excursion", "[lab] Alerts"]
    assert "URL 1 (json) of [alerts] does not work" in lab.web.messages[1]["message"]


def test_a_new_url_gets_what_is_open_and_not_the_history(lab):
    lab.start(urls=[]).store.append([Event("excursion", "warning", "old"), HELD], *PLACE)
    lab.wait(1)
    lab.start().wait(20)
    assert lab.titles() == ["[lab] Trip"]


def test_a_flapping_fault_does_not_flood_and_does_not_delay_a_trip(lab):
    lab.start()
    for minute in range(50):
        lab.store.append(Event("instrument", "warning", f"lost {minute}.{n}") for n in range(9))
        lab.wait(1)
    assert len(lab.titles()) == 4
    assert max(len(message["message"].splitlines()) for message in lab.web.messages) == 10
    lab.store.append([HELD], *PLACE)
    lab.wait(1)
    assert lab.titles()[-1].startswith("[lab] Trip (+")


def test_a_program_that_keeps_restarting_does_not_flood(lab):
    for _ in range(10):
        lab.start().store.append([Event("guard", "alarm", "it crashed, and was started again")])
        lab.wait(1)
    assert (len(lab.titles()), len(lab.alerts(only_open=True))) == (1, 1)


def test_a_clock_that_is_set_back_does_not_silence_alerts(lab):
    lab.start().store.append([Event("excursion", "warning", "first")])
    lab.wait(1)
    lab.clock.seconds -= 86_400
    lab.store.append([HELD], *PLACE)
    lab.wait(1)
    assert lab.titles()[-1] == "[lab] Trip"


def _ask(lab):
    with suppress(AwaitingOperator):
        lab.station.prompts.ask(Question("small", "load", "Load the rack."))
    return next(iter(lab.station.prompts.open_questions()))


def test_an_operator_is_called_only_if_nobody_answers(lab):
    prompt = _ask(lab.start())
    lab.wait(4)
    lab.station.prompts.answer(prompt, {}, "tester")
    lab.station.prompts.withdraw("small")
    lab.wait(4)
    assert lab.alerts() == []
    prompt = _ask(lab)
    lab.wait(67)
    assert lab.titles() == ["[lab] Operator needed", "[lab] Reminder. Operator needed"]
    lab.station.prompts.answer(prompt, {}, "tester")
    lab.wait(1)
    assert [alert["acknowledged_by"] for alert in lab.alerts()] == ["tester"]


def test_a_restart_voids_an_open_question(lab):
    _ask(lab.start())
    lab.wait(6)
    lab.start().wait(6)
    assert (len(lab.alerts()), lab.alerts(only_open=True)) == (1, [])


def test_a_full_disk_is_told_though_nothing_can_be_stored(lab):
    lab.start('heartbeat = "http://WEB/ping"')
    lab.store._db.execute("PRAGMA max_page_count=1")
    lab.store.append([Event("note", "info", "x" * 100_000)])
    lab.wait(10)
    assert (lab.titles(), lab.web.pings, lab.alerts()) == (["[lab] Data cannot be saved"], [], [])
    lab.store._db.execute("PRAGMA max_page_count=100000")
    lab.wait(1)
    told = lab.alerts()[-1]
    assert (told["kind"], told["delivered"], told["open"]) == ("storage", True, False)
    assert lab.web.pings == ["/ping"]


def test_low_disk_alerts_once_while_it_hovers_at_the_limit(lab, mocker):
    usage = mocker.patch("shutil.disk_usage")
    lab.start(disk_low="1 GB")
    for free in (2e9, 0.99e9, 1.01e9, 0.98e9):
        usage.return_value = SimpleNamespace(free=free)
        lab.wait(2)
    assert lab.titles() == ["[lab] Disk low"]
    usage.return_value = SimpleNamespace(free=5e9)
    lab.wait(1)
    assert lab.alerts(only_open=True) == []


def test_a_hang_is_told_and_stops_the_heartbeat(lab):
    lab.start('heartbeat = "http://WEB/ping"\nheartbeat_every = "1 min"').wait(5)
    assert len(lab.web.pings) == 5
    lab.wait(4, hanging=True)
    assert lab.titles() == ["[lab] The bench hangs"]
    lab.web.pings.clear()
    lab.wait(5, hanging=True)
    assert lab.web.pings == []
    lab.wait(1)
    assert (len(lab.web.pings), lab.alerts(only_open=True)) == (1, [])


def test_a_host_that_slept_has_not_hung(lab):
    lab.start().wait(1)
    lab.clock.seconds += 3600
    lab.wait(0.5, hanging=True)
    assert lab.alerts() == []


def test_no_heartbeat_while_no_alert_gets_through(lab):
    lab.start('heartbeat = "http://WEB/ping"', ["json://WEB/broken"]).store.append([HELD], *PLACE)
    lab.wait(10)
    assert (lab.web.pings, lab.web.refused > 0) == ([], True)


@pytest.mark.parametrize(("virtual", "sent"), [(False, ["[lab] Stopped"]), (True, [])])
def test_the_last_word_goes_out_at_shutdown_but_never_in_virtual_time(lab, virtual, sent):
    with sending_alerts(lab.start().station, virtual=virtual):
        lab.store.append([StateChange("stopped", "stopped by SIGTERM")], *PLACE)
    assert (lab.titles(), [alert["kind"] for alert in lab.alerts()]) == (sent, ["stopped"])


def test_secrets_stay_out_of_the_store_and_the_log(lab, monkeypatch, caplog, capfd):
    monkeypatch.setenv("HOOK", "hunter2path")
    caplog.set_level(logging.INFO)
    urls = ["json://me:hunter2word@WEB/broken", "json://WEB/${HOOK}", "json://WEB/${UNSET_HOOK}"]
    lab.start(urls=urls).store.append([HELD], *PLACE)
    lab.wait(2)
    assert lab.web.messages[0]["path"] == "/hunter2path"
    assert "UNSET_HOOK is not set" in caplog.text
    stored = b"".join(file.read_bytes() for file in lab.folder.glob("capbench.sqlite*"))
    assert b"HTTP 500" in stored
    assert "hunter2" not in f"{stored} {caplog.text} {capfd.readouterr()} {lab.station.bench!r}"
