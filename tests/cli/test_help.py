import re

import pytest
import typer

from wdsopt.cli.main import app

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("command", [None, *COMMANDS])
def test_help_shows_switches_without_a_type(run_wdsopt, command):
    code, text, _ = run_wdsopt(*filter(None, [command, "--help"]))
    assert code == 0
    assert "Show this message" in text
    assert not re.search("bool", text, re.IGNORECASE)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_switch_works_without_a_value(command):
    parameters = COMMANDS[command].params
    for switch in (one for one in parameters if getattr(one, "is_flag", False)):
        for spelling in (*switch.opts, *switch.secondary_opts):
            parsed = COMMANDS[command].make_context(command, [spelling], resilient_parsing=True)
            assert parsed.params[switch.name] is (spelling in switch.opts)
