"""Remove drift, heartbeat, eye artifacts and muscle from recordings."""

import argparse

from ._kinds import add_channel_arguments
from ._steps import add_step_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_step_arguments(parser)
    add_channel_arguments(parser)


def run(args: argparse.Namespace) -> int:
    raise RuntimeError("Reading and writing files is not built yet.")
