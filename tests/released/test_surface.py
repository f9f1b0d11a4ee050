"""What a release's manual showed is still offered. Additions are free."""

import json

import pytest

from . import pin

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")
# CHANGELOG.md has the upgrade step for each.
NEW_DEFAULTS = {("dt", "None"), ("seed", "None"), ("phases", "16")}
RENAMED = {"axes": "ax"}  # the manuals gave it by position


def pinned(release, section):
    return json.loads((release / f"{section}.json").read_text())


def accepts_every_call(then, now):
    if then is None or now is None:
        return then == now
    by_name = {name: (kind, default) for name, kind, default in now}
    for place, (old_name, kind, default) in enumerate(then):
        name = RENAMED.get(old_name, old_name)
        if kind == "VAR_KEYWORD":  # the keywords that it stood for are pinned by name
            continue
        new_kind, new_default = by_name.pop(name, (None, None))
        same_default = default in (None, new_default) or (name, new_default) in NEW_DEFAULTS
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD") or not same_default:
            return False
        if kind in POSITIONAL and now[place][0] != name:
            return False
    return all(default is not None or "VAR" in kind for kind, default in by_name.values())


def broken(then, now, same=lambda old, new: old == new):
    return [key for key in then if key not in now or not same(then[key], now[key])]


def test_names_and_signatures(release):
    assert broken(pinned(release, "names"), pin.names(), accepts_every_call) == []


def test_parameters_and_their_presets(release):
    assert broken(pinned(release, "parameters"), pin.parameters()) == []


def test_commands_and_flags(release):
    assert broken(pinned(release, "flags"), pin.flags()) == []


@pytest.mark.slow
@pytest.mark.parametrize("kind", pin.OUTPUTS)
def test_keys_of_json(release, kind, tmp_path):
    if kind not in (then := pinned(release, "json")):
        pytest.skip("the release had no such output")
    assert set(then[kind]) - pin.keys(pin.json_outputs(kind, tmp_path)) == set()


@pytest.mark.parametrize(
    ("changed", "accepted"),
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a, b=1, d=3, *, c=2, e=4, **more: 0, True),
        (lambda a=0, b=1, c=2: 0, True),
        (lambda a, *, c=2: 0, False),
        (lambda a, b=5, *, c=2: 0, False),
        (lambda a, d=3, b=1, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, b=1, *, c=2, e: 0, False),
        (lambda renamed, b=1, *, c=2: 0, False),
    ],
)
def test_a_change_is_told_from_an_addition(changed, accepted):
    then = {"f": pin.signature(lambda a, b=1, *, c=2: 0)}
    now = {"f": pin.signature(changed), "added": None}
    assert broken(then, now, accepts_every_call) == ([] if accepted else ["f"])
    assert broken(then, {}, accepts_every_call) == ["f"]
