include cgo.mk

.PHONY: build test lint bench clean

build: ## bin/nmlr and bin/nmlrbench
	$(GO) build -tags '$(NMLR_TAGS)' -o bin/ ./cmd/nmlr ./cmd/nmlrbench

test: ## every test, on every backend found
	$(GO) test -tags '$(NMLR_TAGS)' ./...

lint:
	golangci-lint run --build-tags '$(NMLR_TAGS)' ./...

bench: ## the backends side by side; read the output with benchstat -col /backend
	$(GO) test -tags '$(NMLR_TAGS)' -run '^$$' -bench . -count 6 -timeout 0 ./bench

clean:
	rm -rf bin dist
