# Every target does its own set-up, in .venv.
PYTHON ?= python3
BIN := .venv/bin
CORE := python/cauchyjump/_core.abi3.so
SOURCES := Cargo.toml Cargo.lock pyproject.toml $(shell find rust -name '*.rs')
# The oldest C library that the wheel supports: that of RHEL 7.
GLIBC := 2.17
TRIQS ?= target/triqs
MANYLINUX := manylinux_$(subst .,_,$(GLIBC))
ZIG = $(shell $(BIN)/python -c 'import ziglang; print(ziglang.__path__[0])')

.PHONY: demo test test-no-avx2 test-lowest lint bench bench-check check-triqs calibrate dist dist-check tools

demo: $(CORE)
	$(BIN)/cauchyjump demo

# Two test processes already fill the cores, and idle BLAS threads would spin beside them.
test test-no-avx2 test-lowest: export OPENBLAS_NUM_THREADS = 1
test: $(CORE) .venv/dev-tools | tools
	cargo test --release --locked --quiet
	$(BIN)/pytest -q -n 2

# The tests of all that has a path for processors without AVX2.
test-no-avx2: export CAUCHYJUMP_NO_AVX2 = 1
test-no-avx2: $(CORE) .venv/dev-tools | tools
	$(BIN)/python -c 'from cauchyjump import _core; assert not _core.HAS_VECTORS'
	cargo test --release --locked --quiet
	$(BIN)/pytest -q -n 2 tests/methods/test_kernel.py tests/many/test_batch.py tests/many/test_sweep.py \
		tests/methods/test_estimators.py -k 'not memory and not dask and not killed'

# Without the long statistical tests, which only repeat calls that others make.
test-lowest: $(CORE) .venv-lowest/installed
	.venv-lowest/bin/pytest -q -n 2 --disable-warnings \
		-k 'not (its_scatter or scatters_as or uniform_rank or a_wrong_noise or sharp_states or states_hold)'

# Every "name>=version" of the package's requirements becomes name==version. The core serves every Python from
# 3.10, so this environment is pointed at the checkout and builds nothing.
.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/pip install --quiet 'pip>=25.1'
	sed -n '/^dependencies/,/^\[dependency-groups/p' pyproject.toml | grep -o '"[^"]*>=[^",]*' \
		| sed 's/"//; s/\[.*\]//; s/>=/==/' > .venv-lowest/lowest.txt
	.venv-lowest/bin/pip install --quiet --requirement .venv-lowest/lowest.txt --group test
	echo '$(CURDIR)/python' > "$$(echo .venv-lowest/lib/python3*/site-packages)/cauchyjump.pth"
	printf '#!/bin/sh\nexec "$${0%%/*}/python" -m cauchyjump "$$@"\n' > .venv-lowest/bin/cauchyjump
	chmod +x .venv-lowest/bin/cauchyjump
	touch $@

lint: $(CORE) .venv/dev-tools | tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m mypy.stubtest cauchyjump._core
	cargo fmt --check
	PYO3_PYTHON=$(abspath $(BIN))/python cargo clippy --release --locked --all-targets --features python -- -D warnings

bench: $(CORE) .venv/dev-tools .venv/peers
	$(BIN)/python benches/run.py $(SUITES)

bench-check: $(CORE) .venv/dev-tools
	$(BIN)/python benches/run.py --quick
	$(BIN)/python benches/calibrate.py --quick
	$(BIN)/python benches/calibrate_series.py --quick
	$(BIN)/python benches/calibrate_sums.py --quick

# Needs micromamba. TRIQS comes from conda-forge, so this is not part of CI.
check-triqs: $(CORE)
	test -d $(TRIQS) || micromamba create --quiet --yes --prefix $(TRIQS) -c conda-forge triqs h5py scipy mpmath charset-normalizer cloudpickle loky tqdm
	PYTHONPATH=python $(TRIQS)/bin/python checks/with_triqs.py

# Rewrites python/cauchyjump/_methods/sampler/prior.json and prints two more numbers, in a quarter of an hour on two cores.
calibrate: $(CORE) .venv/dev-tools
	$(BIN)/python benches/calibrate.py
	$(BIN)/python benches/calibrate_series.py
	$(BIN)/python benches/calibrate_sums.py

# Zig compiles and links against an old glibc, whatever this machine has. Naming it in CC makes GMP and MPFR
# do so too, and keeps them apart from the cached build for this machine.
dist: .venv/dist-tools | tools
	@echo "Building a wheel for glibc $(GLIBC) and later. The first build compiles and tests GMP and MPFR, for some minutes."
	rm -rf dist
	PATH="$(ZIG):$$PATH" CC="zig cc -target $$(uname -m)-linux-gnu.$(GLIBC)" \
		$(BIN)/maturin build --release --zig --compatibility $(MANYLINUX) --target-dir target/dist --out dist
	$(BIN)/maturin sdist --out dist
	$(BIN)/auditwheel show dist/*.whl

# The tests, against the wheel alone in a fresh environment.
dist-check: dist
	$(PYTHON) -m venv --clear target/dist/venv
	$(BIN)/pip --python target/dist/venv/bin/python install --quiet dist/*.whl --group test
	target/dist/venv/bin/pytest -q -n 2

$(CORE): $(SOURCES) .venv/created | tools
	@echo "Building the Rust core, and installing cauchyjump with its dependencies in .venv."
	@echo "The first build also compiles and tests GMP and MPFR, which takes about five minutes."
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/created:
	@echo "Creating a Python environment in .venv."
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet 'pip>=25.1'
	touch $@

.venv/dev-tools: pyproject.toml .venv/created
	$(BIN)/pip install --quiet --group dev
	touch $@

# Only the benchmarks use these. ana_cont does not declare what its build needs, and is left out if that fails.
.venv/peers: pyproject.toml .venv/dev-tools
	$(BIN)/pip install --quiet --group peers
	-$(BIN)/pip install --quiet --no-deps --no-build-isolation ana_cont
	touch $@

.venv/dist-tools: pyproject.toml .venv/created
	$(BIN)/pip install --quiet --group dist
	touch $@

# GMP and MPFR are built from source, which needs m4.
tools:
	@command -v cargo >/dev/null || { echo "Rust 1.88 or later is needed: install it with rustup."; exit 1; }
	@command -v cc >/dev/null || { echo "A C compiler is needed. Run: sudo apt-get install build-essential"; exit 1; }
	@command -v m4 >/dev/null || { \
		if [ "$$(id -u)" = 0 ]; then root=; else root="sudo -n"; fi; \
		{ $$root apt-get update -qq && $$root apt-get install -y -qq m4; } >/dev/null 2>&1; \
		command -v m4 >/dev/null || { echo "m4 is needed. Run: sudo apt-get update && sudo apt-get install m4"; exit 1; }; \
	}
