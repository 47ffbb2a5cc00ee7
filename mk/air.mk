.PHONY: demo benchmark benchmark-baselines benchmark-simulator

SITES ?= ../shared/data/sites

demo: venv ## simulate a block of flats, print before and after, and write build/demo.html
	@mkdir -p build
	@$(BIN)/apagent-hil demo --report build/demo.html

benchmark: venv ## speed, delay and switches against their targets (SITES=FOLDER, ARGS=--help)
	@$(BIN)/python -m benchmarks.policies "$(SITES)" $(ARGS)

benchmark-baselines: venv ## sweep the baselines' settings on generated sites
	@$(BIN)/python -m benchmarks.baselines $(ARGS)

benchmark-simulator: venv ## measure the simulator's speed, and its growth to 10,000 APs
	@$(BIN)/python -m benchmarks.simulator $(ARGS)
