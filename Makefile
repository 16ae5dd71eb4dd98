# Each target installs what it needs first. docs/contributing.md describes them all.

VERSION := $(shell sed -n 's/^Version: *//p' DESCRIPTION)
TARBALL := keel_$(VERSION).tar.gz
LIBRARY := $(CURDIR)/.build/library
WORKSPACE := --manifest-path src/rust/Cargo.toml
BENCHES := $(if $(BENCH),$(BENCH:%=bench/%.R),$(filter-out bench/helper%,$(sort $(wildcard bench/*.R))))

# keel is installed again only when one of these is newer. A folder is newer if it has lost a file.
INSTALLED := .build/library/keel/.installed
SOURCES := DESCRIPTION NAMESPACE configure $(wildcard tools/*.sh tools/*.R src/*.in src/*.c) \
  $(shell find R data inst man src/rust/* -path src/rust/target -prune -o -print)

# Under `R CMD`, cargo sees the environment of an install, and so reuses what that compiled.
CARGO := R CMD cargo

export PATH := $(PATH):$(or $(CARGO_HOME),$(HOME)/.cargo)/bin
export R_LIBS := $(LIBRARY)$(if $(R_LIBS),:$(R_LIBS))
export KEEL_NIST_DIR ?= $(realpath ../shared/data/nist)
export KEEL_FLIPS_DIR ?= $(realpath ../shared/data/flips)

.PHONY: demo install test test-rust test-r bench document lint lint-rust lint-r dist check cross clean
.NOTPARALLEL:
MAKEFLAGS += --no-print-directory

demo: install
	@Rscript tools/dev/demo.R

install: setup-install $(INSTALLED)

$(INSTALLED): $(SOURCES)
	@echo "Installing keel into .build/library. The first build of its Rust takes a few minutes."
	R CMD INSTALL --library=.build/library .
	@touch $@

test: test-rust test-r

test-rust: setup-install
	$(CARGO) test --release --workspace --no-fail-fast $(WORKSPACE)

test-r: setup-test install
	NOT_CRAN=true Rscript tools/dev/test.R $(if $(TEST),'$(TEST)')

bench: setup-bench install
	@for file in $(BENCHES); do echo "== $$file"; Rscript "$$file" || exit 1; done

document: setup-document
	Rscript -e 'pkgbuild::compile_dll(force = TRUE, debug = FALSE); roxygen2::roxygenise()'

lint: lint-rust lint-r

lint-rust: setup-install
	cargo fmt --all --check $(WORKSPACE)
	$(CARGO) clippy --release --workspace --all-targets --locked $(WORKSPACE) -- -D warnings

lint-r: setup-lint
	@test -f src/keel.so || $(MAKE) install
	Rscript tools/dev/floors.R
	Rscript tools/dev/lint.R $(FILES)

# Vendored crates compile apart from a checkout's: each would make Cargo rebuild the other.
dist check: export CARGO_TARGET_DIR ?= $(CURDIR)/.build/target

dist: setup-dist
	sh tools/dev/dist.sh $(TARBALL)

check: setup-check dist
	sh tools/dev/check.sh $(TARBALL) .build/check

cross: setup-cross
	sh tools/dev/cross.sh

clean:
	sh cleanup
	rm -rf .build src/rust/target src/*.o src/*.so src/*.dll keel_*.tar.gz

setup-%:
	@mkdir -p .build/library
	@sh tools/dev/setup.sh $*
