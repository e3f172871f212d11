"""What each channel is, guessed from its name, and which channels a command cleans."""

import argparse
import fnmatch
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

# The first pattern that is a whole word of the name decides. "#" stands for an optional number.
# No pattern may match an electrode of the 10-5 system, nor a depth contact such as "LOC3" or "HR2".
_PATTERNS = {
    "eog": r"[hvlrb]?eog[a-z]{0,5}#|[hv]eo[lrud]?|(?:[lr]oc|[lr]o|io|so)$|[lr]oc(?=\W+[am][12])"
    r"|e[12](?=[-:][am][12]$|[-:]fpz$)|[ls]o[12]$|io[12]$|eyes?#|ocul[a-z]*",
    "ecg": r"[a-z]?e[ck]g[a-z]{0,5}#|heart(?!\W*rate)|cardi[a-z]*",
    "emg": r"[a-z]?emg[a-z]{0,5}#|chin[a-z]?#|(?:sub)?mental(?:is)?|[lr]?legs?[lr]?#|tib[a-z]*"
    r"|masseter|muscle#",
    "resp": r"resp[a-z]*#|(?:air|c)?flow#|thor[a-z]*|chest|abdo?(?:men|minal)?|nasal|cannula"
    r"|breath[a-z]*|effort|therm(?:istor)?|ptaf|snor(?:e|ing)",
    "bio": r"s[ap][o0]2|osat|(?:et|tc)?co2[a-z]*|pleth[a-z]*|ppg#|pulse[a-z]*|bvp|hr$|pr$|bpm"
    r"|heart\W*rate|gsr#|eda|temp(?:erature)?$|temp(?=\W+(?:rectal|body|skin))",
    "stim": r"status|trig[a-z]*#|trg#|sti(?:m[a-z]*)?#|events?#|mark(?:er)?s?#|mkr#|photic|sync#",
    "misc": r"acc(?:el[a-z]*)?[xyz]?#|gyro?[a-z]*#|dc#|aux#|misc#|exg#|erg\d|position|light|sound"
    r"|mic|audio|battery|counter|time(?:stamp)?s?|packet[a-z]*|ibi|bursts|suppr",
}
_WORDS = {
    kind: re.compile(
        "(?<![a-z0-9])(?:" + pattern.replace("#", r"\d*") + ")(?![a-z0-9])", re.IGNORECASE
    )
    for kind, pattern in _PATTERNS.items()
}
# Some systems start the name with its type. "EEG" there proves nothing: "EEG EKG1-REF" is common.
_INTRACRANIAL = re.compile(r"(seeg|ecog|dbs)(?![a-z])", re.IGNORECASE)
_NONE = "none"
_LABELS = {"eog": "EOG", "ecg": "ECG", "emg": "EMG", "resp": "breathing", "stim": "triggers"}
_LABELS |= {"bio": "other body signals", "misc": "other inputs", "seeg": "sEEG", "ecog": "ECoG"}
_MOST_SHOWN = 8


@dataclass(frozen=True)
class Roles:
    """What a command does with each channel. All lists are in the recording's order."""

    types: dict[str, str]  # MNE's type of every channel, after the guesses and the options.
    guessed: dict[str, str]  # The part of `types` that rests on a name alone.
    picks: list[str]  # To clean.
    eog: list[str]  # Read to find the eyes.
    ecg: str | None  # Read to find the heartbeat.
    unread: tuple[str, ...] = ()  # Ruled out as leads, though a cleaner might find them by itself.

    def lines(self) -> list[str]:
        """The guesses and the choice, for the user to check."""
        lines = []
        for kind in dict.fromkeys(self.guessed.values()):
            names = [name for name, guess in self.guessed.items() if guess == kind]
            lines.append(f"taken by name as {_LABELS.get(kind, kind)}: {listed(names)}")
        count = f"{len(self.picks)} of {len(self.types)}"
        return [*lines, f"cleaning {count} channels: {listed(self.picks)}"]

    def retype(self, inst: Any) -> None:
        """Give an MNE object or Info these types, in place."""
        pairs = zip(self.types.items(), inst.get_channel_types(), strict=True)
        # MNE refuses to change the type of a channel that a projector mixes with others.
        projectors = getattr(inst, "info", inst)["projs"]
        fixed = {name for projector in projectors for name in projector["data"]["col_names"]}
        changed = {name: kind for (name, kind), old in pairs if kind != old and name not in fixed}
        if changed:
            inst.set_channel_types(changed, on_unit_change="ignore", verbose="error")


def listed(names: Sequence[str]) -> str:
    """Names for one line of text."""
    more = len(names) - _MOST_SHOWN
    return ", ".join(names) if more < 2 else f"{', '.join(names[:_MOST_SHOWN])} and {more} more"


def add_channel_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that `assign_roles` takes."""
    group = parser.add_argument_group(
        "channels",
        "Each option takes names, separated by commas, in any letter case and with * for any text.",
    )
    for option, text in {
        "--eog": "the EOG leads, or 'none' (default: by type and name)",
        "--ecg": "the ECG lead, or 'none' (default: by type and name)",
        "--picks": "the channels or types to clean (default: all good brain channels)",
        "--exclude": "channels or types to leave as they are, and not to use as leads",
    }.items():
        group.add_argument(option, action="append", metavar="NAMES", help=text)


def guess_kind(name: str) -> str | None:
    """MNE's type for a channel of this name, or None if the name may well be that of EEG."""
    if prefix := _INTRACRANIAL.match(name):
        return prefix[1].lower()
    name = re.sub(r"[-_ ]+(?:ref|le|avg)$", "", name.strip(" ."), flags=re.IGNORECASE)
    return next((kind for kind, word in _WORDS.items() if word.search(name)), None)


def _plain(name: str) -> str:
    """What is left of "EEG Fp1-Ref" and "Fp1." alike."""
    return re.sub(r"^(?:eeg|pol)\s+|[-_ ]+(?:ref|le|avg)$", "", name.strip(" .").casefold())


def _find(word: str, types: dict[str, str], bads: Sequence[str]) -> list[str]:
    """The channels that one word means. The most literal reading that finds any counts."""
    good = {name: kind for name, kind in types.items() if name not in bads}
    kinds = ("mag", "grad") if word.lower() == "meg" else (word.lower(),)
    pattern = word.casefold().replace("[", "[[]")
    return (
        [name for name in types if name == word]
        or [name for name, kind in good.items() if kind in kinds]
        or [name for name in types if _plain(name) == _plain(word)]
        or [name for name in good if fnmatch.fnmatchcase(name.casefold(), pattern)]
    )


def _words(values: Sequence[str], types: dict[str, str]) -> list[str]:
    words = [part for v in values for part in ([v] if v in types else v.split(","))]
    return [word if word in types else word.strip() for word in words]


def _select(
    option: str, values: Sequence[str], types: dict[str, str], bads: Sequence[str]
) -> list[str]:
    chosen: set[str] = set()
    for word in _words(values, types):
        found = _find(word, types, bads)
        # The files of a study differ, and what a file lacks is excluded already.
        if not found and option != "--exclude" and word.lower() != _NONE:
            raise ValueError(
                f"{option} {word!r} matches no channel. Choose among {', '.join(types)}."
            )
        chosen.update(found)
    return [name for name in types if name in chosen]


def unmatched(values: Sequence[str] | None, roles: Roles) -> list[str]:
    """The words of an option that mean no channel."""
    return [w for w in _words(values or (), roles.types) if not _find(w, roles.types, ())]


def assign_roles(
    info: Any,
    *,
    eog: Sequence[str] | None = None,
    ecg: Sequence[str] | None = None,
    picks: Sequence[str] | None = None,
    exclude: Sequence[str] | None = None,
) -> Roles:
    """Guess what the channels of an `mne.Info` are, and let the options overrule the guesses."""
    from .._containers.channels import BRAIN_TYPES

    stated = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    bads = info["bads"]
    guessed = {name: guess_kind(name) for name, kind in stated.items() if kind in ("eeg", "misc")}
    # A file that says "misc" knows that it is no brain channel, but maybe not that it is a lead.
    guesses = {
        name: kind
        for name, kind in guessed.items()
        if kind is not None and (stated[name] == "eeg" or kind in ("eog", "ecg"))
    }
    types = stated | guesses
    leads = {}
    for kind, values in (("eog", eog), ("ecg", ecg)):
        if values is None:
            leads[kind] = [name for name in types if types[name] == kind and name not in bads]
        else:
            leads[kind] = _select(f"--{kind}", values, types, bads)
    if ecg is not None and len(leads["ecg"]) > 1:
        raise ValueError(f"--ecg matches {listed(leads['ecg'])}. Name one ECG lead.")
    for name in leads["ecg"] if ecg is not None else ():
        types[name] = "ecg"
        guesses.pop(name, None)
    for name in leads["eog"] if eog is not None else ():
        # Fp1, named as a lead, is still EEG.
        if not _is_scalp_site(name) and types[name] in ("eeg", "misc"):
            types[name] = "eog"
        guesses.pop(name, None)
    if picks is None:
        chosen = [name for name in types if types[name] in BRAIN_TYPES and name not in bads]
    else:
        # A pattern is no word on any one channel, so it must not overrule a guess.
        stars = [word for word in _words(picks, types) if "*" in word and word not in types]
        named = [word for word in _words(picks, types) if word not in stars]
        literal = _select("--picks", named, types, bads)
        chosen = _select("--picks", picks, types, bads)
        chosen = [n for n in chosen if n in literal or types[n] in BRAIN_TYPES] or chosen
    for name in chosen:
        if name in guesses and guesses[name] not in BRAIN_TYPES:  # The guess was wrong.
            types[name] = stated[name]
            del guesses[name]
            leads = {kind: [n for n in names if n != name] for kind, names in leads.items()}
    left = _select("--exclude", exclude or (), types, bads)
    chosen, eyes, hearts = (
        [name for name in names if name not in left] for names in (chosen, *leads.values())
    )
    if not chosen:
        raise ValueError(
            f"No channel is left to clean among {listed(list(types))}. Name some with --picks."
        )
    unread = [n for n in types if n in left or (types[n] == "eog" and n not in eyes + chosen)]
    return Roles(types, guesses, chosen, eyes, next(iter(hearts), None), tuple(unread))


def _is_scalp_site(name: str) -> bool:
    from ..cleaning._eog_channels import is_frontal

    return is_frontal(name)
