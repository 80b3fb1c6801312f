"""The study that `nkstudy init` writes."""

import os
from pathlib import Path

import yaml

from nkstudy.errors import Fault, InputError

_TEMPLATE = """\
version: 1
description: Worst loss of one or two lines.

network:
  # A path relative to this file, builtin:NAME, or pglib:NAME.
  source: {source}
  # edits:
  #   - {{scale_load: 105%}}

contingencies:
  # Add generators to let units fail too. Transformers count as lines.
  classes: [lines]
  # How many fail at once: 2, [1, 3, 5], or {{start: 1, stop: 15, step: 2}}.
  k: [1, 2]

# Let each bus's load lie anywhere between two factors. Without this it is fixed.
# load:
#   interval: {{lower: 0.9, upper: 1.0}}

solver:
  # Seconds for each k. A row that is not proven by then reports the worst state found.
  time_limit: 30

# Check each k against a planning standard, in MW.
# criterion:
#   max_shed: 0

# List the worst outages, not only the very worst.
# rank: 5
"""


def starter_study(source: str = "builtin:rts24") -> str:
    """The text of a commented study of this network."""
    quoted = yaml.safe_dump(source, default_style="'", allow_unicode=True, width=1_000_000).strip()
    return _TEMPLATE.format(source=quoted)


def source_from(folder: Path, network: str) -> str:
    """How a study in this folder names the network."""
    if network.startswith(("builtin:", "pglib:")):
        return network
    if not Path(network).exists():
        suggestion = "Give a path, builtin:NAME or pglib:NAME."
        raise InputError(Fault("there is no such file", network, suggestion=suggestion))
    if Path(network).is_absolute():
        return network
    return Path(os.path.relpath(network, folder)).as_posix()
