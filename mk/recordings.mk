.PHONY: fuzz benchmark-frames

FUZZ_SECONDS ?= 30

fuzz: venv ## fuzz each parser for FUZZ_SECONDS, or only TARGETS; installs atheris
	$(BIN)/python -m pip install --quiet atheris
	$(BIN)/python -m fuzz --seconds $(FUZZ_SECONDS) $(TARGETS)

benchmark-frames: venv ## frame accounting against scapy's full dissection; CAPTURES=files
	$(BIN)/python benchmarks/frames.py $(CAPTURES)
