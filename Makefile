PYTHON := .venv/bin/python
export QT_QPA_PLATFORM := offscreen

.PHONY: setup test test-in test-oldest lint types demo zip bench accuracy starter docs chains pictures translation freeze

setup:
	@bash scripts/setup.sh

test:
	@$(MAKE) --no-print-directory --jobs=2 lint types
	$(PYTHON) -m pytest --numprocesses=auto

test-in:
	bash scripts/test_in_debian.sh $(SUITE)

test-oldest:
	bash scripts/test_in_debian.sh bullseye

lint: setup
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m bandit -q -r __init__.py plugin.py algorithms processing_provider ui

# The checkout may have any name, so mypy sees it through a link called silvascope.
types: setup
	@links=$$(mktemp -d) && ln -s "$(CURDIR)" "$$links/silvascope" && cd "$$links" && \
	"$(CURDIR)/$(PYTHON)" -m mypy --config-file silvascope/pyproject.toml -p silvascope \
		--cache-dir "$(CURDIR)/.mypy_cache"; \
	status=$$?; rm -r "$$links"; exit $$status

demo:
	@bash scripts/setup.sh --demo
	$(PYTHON) scripts/demo.py demo

# Any Python with markdown-it-py builds the ZIP. Without one, Debian's is set up.
zip:
	@python=python3; $$python -c 'import markdown_it' 2>/dev/null || \
	{ bash scripts/setup.sh --zip && python=/usr/bin/python3; } && $$python scripts/build_zip.py dist

bench: setup
	PYTHONPATH=scripts $(PYTHON) bench/speed.py $(ONLY)

accuracy: setup
	PYTHONPATH=scripts $(PYTHON) bench/accuracy.py $(ONLY)

starter: setup
	PYTHONPATH=scripts $(PYTHON) -m starter.train 7600 models/starter.onnx

# A fixed hash seed keeps the order of the XML's attributes.
chains: setup
	QT_HASH_SEED=0 $(PYTHON) scripts/build_chains.py

pictures: setup
	$(PYTHON) scripts/pictures.py docs/pictures
	$(PYTHON) scripts/dialog_pictures.py docs/pictures

translation: setup
	$(PYTHON) scripts/catalogues.py $(or $(LOCALE),ru)

freeze: setup
	$(PYTHON) scripts/freeze_release.py

docs: setup
	$(PYTHON) scripts/parameter_reference.py
