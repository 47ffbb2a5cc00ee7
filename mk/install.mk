.PHONY: install uninstall deb openwrt test-installs test-python benchmark-daemon

# The scripts read DESTDIR, PREFIX, START and LIBRARIES from the environment, where make puts them.
BUNDLE_DIR ?= build
DEB_DIR ?= build
NEED_PYTHON = "$(PYTHON)" -c 'import tomllib' 2>/dev/null || \
	{ echo "That needs Python 3.11 or later. Install python3, or name one with PYTHON=PATH." >&2; exit 1; }

install: ## install or upgrade the service, and start it (DESTDIR, PREFIX, START=no)
	@PYTHON="$(PYTHON)" sh scripts/install.sh install

uninstall: ## stop and remove the service; its config and state stay
	@sh scripts/install.sh uninstall

deb: ## build the Debian package, build/apagent_VERSION_all.deb
	@$(NEED_PYTHON)
	@"$(PYTHON)" -B scripts/deb.py "$(DEB_DIR)"

openwrt: ## build the bundle for OpenWrt, build/apagent-openwrt.tar.gz
	@$(NEED_PYTHON)
	@"$(PYTHON)" -B scripts/bundle.py "$(BUNDLE_DIR)"

test-installs: ## install the last commit from a wheel and a git URL, and run both commands
	@sh scripts/setup-bench.sh packages
	@PYTHON="$(PYTHON)" sh scripts/test-installs.sh

test-python: ## run the unit tests on another Python, such as PYTHON=python3.13
	@venv=$$(mktemp -d) && trap 'rm -rf "$$venv"' EXIT && \
		$(MAKE) --no-print-directory unit VENV="$$venv"

benchmark-daemon: bench ## measure the running daemon's memory, and the CPU time of a round
	@$(BIN)/python -m benchmarks.daemon $(ARGS)
