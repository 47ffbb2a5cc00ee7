.PHONY: reproduce benchmark-survey-propagation

reproduce: venv ## rerun the papers' experiments, quickly, into reproduce.html
	$(BIN)/apagent-hil reproduce --quick

benchmark-survey-propagation: venv ## time the survey solvers on 100,000 variables
	$(BIN)/python benchmarks/survey_propagation.py
