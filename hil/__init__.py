"""The test bench: the real agent on virtual radios, simulated air and recorded RF."""
