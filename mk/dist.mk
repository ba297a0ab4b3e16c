PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64 linux/amd64/cuda

.PHONY: dist
dist: ## build the release archives and their checksums in dist/ (PLATFORMS=...)
	$(GO) run ./tools/dist -version '$(VERSION)' -ldflags '$(LDFLAGS)' $(PLATFORMS)
