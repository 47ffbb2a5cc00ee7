.PHONY: benchmark-faults

benchmark-faults: venv ## run the agent for a million rounds under random faults
	$(BIN)/python -m benchmarks.faults
