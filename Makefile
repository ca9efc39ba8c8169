PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
GOOGLEAPIS := build/googleapis/google/longrunning/operations.proto
MAVEN := mvn --batch-mode --quiet

.PHONY: run test demo protos lint lint-web test-web test-wheel soak bench bench-peers warm
.PHONY: stubs stubs-go stubs-typescript stubs-java test-stubs test-deploy test-failover test-faults test-sending

# Starts the whole service. Flags go in ARGS: make run ARGS="--listen 127.0.0.1:0".
# A server that is given another address takes a free port for its page, so that several can run.
run: export LANEBOOK_HTTP_LISTEN ?= 127.0.0.1:$(if $(LANEBOOK_LISTEN)$(findstring --listen,$(ARGS)),0,8051)
run: $(VENV)/.has-plot,send,xlsx
	@exec $(VENV)/bin/lanebook-server $(ARGS)

test: warm
	$(VENV)/bin/python -m pytest -n 2 --dist loadfile $(ARGS)

demo: $(VENV)/.has-plot,send,xlsx
	@exec $(VENV)/bin/python client/examples/demo.py $(ARGS)

protos: $(VENV)/.has-dev
	$(VENV)/bin/python protos/generate.py
	$(VENV)/bin/python client/generate.py

# The generator stages Google's protos, which buf needs.
lint: $(VENV)/.has-dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports
	$(VENV)/bin/python protos/generate.py --check
	$(VENV)/bin/python client/generate.py --check
	$(VENV)/bin/buf lint
	$(VENV)/bin/buf format --diff --exit-code protos
	$(VENV)/bin/hadolint deploy/Dockerfile
	$(VENV)/bin/check-jsonschema --builtin-schema vendor.compose-spec \
	  deploy/compose.yaml deploy/high-availability/compose.yaml
	$(VENV)/bin/kubernetes-validate --strict --quiet \
	  $(filter-out %/kustomization.yaml,$(wildcard deploy/kubernetes/*.yaml))

# Biome lints and formats the page, and tsc checks its JSDoc types against the protos.
lint-web: $(GOOGLEAPIS)
	cd tests/web && npm ci --no-audit --no-fund && $(BIN)/buf generate && npx tsc
	tests/web/node_modules/.bin/biome ci --error-on-warnings

stubs: stubs-go stubs-typescript stubs-java

stubs-go: $(GOOGLEAPIS)
	cd client/examples/go && $(BIN)/buf generate

stubs-typescript: $(GOOGLEAPIS)
	cd client/examples/typescript && npm ci --no-audit --no-fund && $(BIN)/buf generate

stubs-java:
	cd client/examples/java && $(MAVEN) generate-sources

test-stubs: stubs warm
	cd client/examples/go && go build -o /dev/null .
	cd client/examples/typescript && npm run build
	cd client/examples/java && $(MAVEN) compile
	cd tests/stubs && go build -o ../../build/ tool
	$(VENV)/bin/python -m pytest tests/stubs $(ARGS)

# Needs no container engine: it installs and compiles as the Dockerfile does, in a scratch folder.
test-deploy: $(VENV)/.has-dev
	$(VENV)/bin/python -m pytest tests/deploy --timeout 1800 $(ARGS)

test-web bench: $(VENV)/.has-browser
test-web: warm
	$(VENV)/bin/python -m pytest tests/web $(ARGS)

test-failover test-faults: test-%: warm
	$(VENV)/bin/python -m pytest tests/$* -n 2 --dist loadfile $(ARGS)

# These tests mostly wait for the clock, so more of them run at once than there are cores.
test-sending: warm
	$(VENV)/bin/python -m pytest tests/sending -n 3 --dist worksteal $(ARGS)

$(GOOGLEAPIS): $(VENV)/.has-dev
	$(VENV)/bin/python -c "from protos.generate import stage_googleapis; stage_googleapis()"

test-wheel: $(VENV)/.has-dev
	$(VENV)/bin/python -m tests.installed

soak: warm
	$(VENV)/bin/python -m tests.faults.soak $(ARGS)

bench: warm
	$(VENV)/bin/python -m tests.benchmarks $(ARGS)

bench-peers: warm
	$(VENV)/bin/python -m tests.benchmarks.peers $(ARGS)

# Fills Numba's caches once, so that test processes do not each compile the same code.
warm: $(VENV)/.has-test
	@echo "Compiling what has changed; the first time is slow."
	@$(VENV)/bin/python -c "from lanebook_server import blocks, booking; booking.warm_up(); blocks.warm_up()" & server=$$!; \
	$(VENV)/bin/python -c "from lanebook_workers import solvers; solvers.warm_up()"; workers=$$?; \
	wait $$server && exit $$workers

$(VENV)/bin/pip:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11))" || \
	  { echo "Lanebook needs Python 3.11 or later: make PYTHON=python3.11 ..."; exit 1; }
	$(PYTHON) -m venv $(VENV)

# Installs Lanebook in place, with the extras that the file's name ends in.
$(VENV)/.has-%: pyproject.toml constraints.txt | $(VENV)/bin/pip
	@echo "Installing Lanebook into $(VENV)." >&2
	@$(VENV)/bin/python -m pip install --quiet --disable-pip-version-check \
	  --constraint constraints.txt --editable ".[$*]" >&2
	@touch $@
