#!/usr/bin/python3 -BI
"""Starts apagent from ../lib/apagent, which also holds its libraries."""

import os
import sys

prefix = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
sys.path.insert(0, os.path.join(prefix, "lib", "apagent"))

from apagent.cli import main  # noqa: E402

sys.exit(main())
