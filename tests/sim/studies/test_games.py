import math

import numpy as np
import pytest

from agents.games.pacman import STEPS_A_MOVE, Pacman
from agents.games.speller import SYMBOLS, Speller, picks_for, symbols_after
from hardware import Evidence
from hardware.contracts.dialogue import AHEAD, LEFT
from sim.studies.games.players import spelling_wish
from sim.studies.papers.millan2008 import capacity_bits


def sure(choice):
    return Evidence(np.eye(3)[choice], choice)


def test_every_symbol_takes_three_selections():
    assert [symbols_after(picks_for(symbol)) for symbol in SYMBOLS] == list(SYMBOLS)
    assert len(picks_for("ab")) == 6


def test_a_mistake_that_slipped_past_its_undo_is_still_reached():
    speller = Speller()
    while speller.text != "z" or speller.undoing:
        speller.step(sure(spelling_wish(speller, "z")))
    for _ in range(200):
        if speller.text != "a":
            speller.step(sure(spelling_wish(speller, "a")))
    assert speller.text == "a" and speller.undone >= 4


@pytest.mark.parametrize(("decisions", "cell"), [([LEFT, LEFT], (1, 6)), ([LEFT, AHEAD, LEFT], (2, 7))])
def test_pacman_turns_only_after_two_equal_decisions(decisions, cell):
    game = Pacman()
    for step in range(STEPS_A_MOVE):
        game.step(sure(decisions[step]) if step < len(decisions) else None)
    assert (game.cell, game.score) == (cell, 1)


def test_pacman_waits_at_a_wall():
    game = Pacman()
    for _ in range(20 * STEPS_A_MOVE):
        game.step(None)
    assert game.cell == (9, 7)


def test_an_expert_spells_hello_world(cli):
    result = cli(
        "play", "keyboard", "--eeg", "synthetic", "--subject", "expert", "--text", "hello world", "--json"
    ).json
    assert result["text"] == "hello world" and result["selections"] >= 33


def test_manual_control_clears_the_maze_and_chance_does_not(cli):
    assert cli("play", "pacman", "--eeg", "ideal", "--json").json["dots_left"] == 0
    chance = cli(
        "play", "pacman", "--eeg", "statistical", "--accuracy", 0.33, "--max-time", 90, "--json"
    ).json
    assert chance["dots_left"] > 0


def test_a_symbol_that_the_keyboard_lacks_is_named(cli):
    outcome = cli("play", "keyboard", "--eeg", "ideal", "--text", "hi!")
    assert outcome.code == 2 and "'!'" in outcome.err


def test_capacity_of_the_limiting_channels():
    assert capacity_bits(1, 0) == pytest.approx(math.log2(3))
    assert capacity_bits(0.5, 0) == pytest.approx(math.log2(3) / 2)
    assert capacity_bits(1 / 3, 2 / 3) == pytest.approx(0)


def test_a_game_is_drawn_on_the_riders_display(cli, monkeypatch):
    import pygame

    from sim.window.base_window import BaseWindow

    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    pictures, close = [], BaseWindow.close
    monkeypatch.setattr(
        BaseWindow, "close", lambda own: (pictures.append(pygame.surfarray.array3d(own.rider)), close(own))
    )
    for game in ("keyboard", "pacman", "race"):
        assert cli("play", game, "--eeg", "ideal", "--view", "--max-time", 0.5).code == 0
    assert np.mean(pictures[0] != pictures[1]) > 0.2 and np.mean(pictures[1] != pictures[2]) > 0.2
