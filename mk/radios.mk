.PHONY: bench radios soak test-kernel-6.12

SCENARIO ?= three-neighbours

bench:
	@sh scripts/setup-bench.sh packages
	@$(MAKE) --no-print-directory venv

radios: bench ## watch three APs sort out their channels on virtual radios (SCENARIO=NAME)
	@$(BIN)/apagent-hil radios "$(SCENARIO)"

soak: bench ## kill and restart agents and hostapd on virtual radios for 20 minutes
	@$(BIN)/apagent-hil radios soak

test-kernel-6.12: bench ## run the virtual-radio tests on Debian's 6.12 kernel
	APAGENT_KERNEL=6.12 $(BIN)/pytest -m radios
