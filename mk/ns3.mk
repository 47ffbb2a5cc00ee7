.PHONY: benchmark-speed-model

benchmark-speed-model: venv ## rank plans by expected speed and by ns-3 (SITES=FOLDER, ARGS=--help)
	@$(BIN)/python -m benchmarks.speed_model "$(SITES)" $(ARGS)
