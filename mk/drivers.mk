.PHONY: test-openwrt-libraries

OPENWRT_LIBRARIES = build/openwrt-libraries

test-openwrt-libraries: venv ## run the radio contract tests on OpenWrt's pyroute2 and scapy
	$(BIN)/pip install --quiet --no-deps --upgrade --target $(OPENWRT_LIBRARIES) \
		pyroute2==0.7.9 scapy==2.5.0
	PYTHONPATH=$(abspath $(OPENWRT_LIBRARIES)) $(BIN)/pytest tests/radio/test_contract.py
