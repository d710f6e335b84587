import numpy as np
import pytest

from bench.life.failure_modes import diagnose

HOURS = np.arange(0.0, 1001, 25)
FLAT = np.ones(HOURS.size)
SLOW = 1 - 5e-5 * HOURS


def run(capacitance, ac=None, **others):
    return diagnose((HOURS, capacitance), ac=ac, **{k: (HOURS, v) for k, v in others.items()})


@pytest.mark.parametrize(
    ("mode", "capacitance", "others", "evidence"),
    [
        ("none", 1 + HOURS / 1e5, {"esr_ohm": FLAT}, "C changed by +1.0 %"),
        ("self-healing", SLOW, {"esr_ohm": FLAT, "df": FLAT}, "slowly"),
        ("corona", np.exp(-HOURS / 1000), {"esr_ohm": FLAT}, "fast"),
        ("self-healing", np.exp(-HOURS / 1000), {"esr_ohm": FLAT, "ac": False}, "fast"),
        ("electrode corrosion", SLOW, {"df": 1 + HOURS / 200}, "DF is 6 times"),
        ("termination failure", FLAT, {"esr_ohm": 1 + 20 * (HOURS >= 600)}, "at 600 h"),
        ("termination failure", 1.0 * (HOURS < 600), {}, "open circuit"),
        ("insulation loss", FLAT, {"insulation_ohm": np.exp(-HOURS / 300)}, "below its highest"),
        ("undetermined", SLOW, {}, "without ESR or DF"),
    ],
)
def test_each_signature_is_named_with_its_evidence(mode, capacitance, others, evidence):
    diagnosis = run(capacitance, **others)
    assert diagnosis.mode == mode
    assert any(evidence in line for line in diagnosis.evidence)
    assert not diagnosis.leakage_runaway


def test_runaway_leakage_comes_before_all_else():
    diagnosis = run(SLOW, df=1 + HOURS / 200, leakage_a=1 + np.exp((HOURS - 800) / 30))
    assert (diagnosis.mode, diagnosis.also_possible) == ("insulation loss", ["electrode corrosion"])
    assert diagnosis.leakage_runaway


def test_falling_leakage_with_spikes_is_not_insulation_loss():
    leakage = np.exp(-HOURS / 250) * np.where(HOURS % 250 == 0, 30, 1)
    diagnosis = run(SLOW, esr_ohm=FLAT, leakage_a=leakage)
    assert (diagnosis.mode, diagnosis.also_possible) == ("self-healing", [])
    assert any("spiked" in line for line in diagnosis.evidence)


def test_one_bad_contact_is_not_a_failed_termination():
    assert run(FLAT, esr_ohm=1 + 50 * (HOURS == 500)).mode == "none"


def test_a_baseline_alone_tells_nothing():
    assert diagnose(([0], [1])).mode == "undetermined"
