"""The test bench: the real agent on virtual radios, simulated air and recorded RF."""

import apagent  # noqa: F401  # it makes the old paths of moved modules importable
