# The CUDA build. See docs/gpu.md.

OUT ?= bin/eigpu
# NVIDIA's files, Zig and the emulator go here. None of them is committed.
CUDA_DIR ?= $(CURDIR)/build/cuda
# clang++-19 builds the committed PTX. nvcc works too; from CUDA 13 on it needs KERNEL_ARCH=75.
KERNEL_CC ?= $(firstword $(shell command -v clang++-19 nvcc clang++) clang++-19)
KERNEL_ARCH ?= 70
PTX ?= kernels/kernels.ptx
EMULATOR_CXX ?= $(firstword $(shell command -v clang++-19 clang++) clang++-19)

# With GLIBC=2.28, Zig's C compiler builds a program that runs on that glibc and all later ones.
GLIBC ?=

cuda_sdk := $(CUDA_DIR)/include/cuda.h $(CUDA_DIR)/lib/libcuda.a
cuda_env := CGO_ENABLED=1 CGO_CFLAGS="-O2 -Wno-deprecated-declarations -I$(CUDA_DIR)/include" CGO_LDFLAGS="-L$(CUDA_DIR)/lib"
zig := $(CUDA_DIR)/zig/zig
zig_cpu = $(subst amd64,x86_64,$(subst arm64,aarch64,$(shell $(GO) env GOARCH)))
emulator := $(CUDA_DIR)/emulator/libcuda.so.1
test_on_emulator = $(cuda_env) LD_LIBRARY_PATH="$(dir $(emulator))" EIGPU_EMULATOR=for-tests-only $(GO) test -count 1 -tags cuda,emulator

.PHONY: cuda cuda-env kernels check-kernels emulator test-cuda gpu-counts host-share

cuda: $(cuda_sdk) $(if $(GLIBC),$(zig)) ## build bin/eigpu with the GPU backend (Linux; OUT=path, LDFLAGS=..., GLIBC=2.28)
	$(cuda_env) $(if $(GLIBC),CC="$(CURDIR)/cuda/internal/shim/zig-cc.sh $(zig) $(zig_cpu)-linux-gnu.$(GLIBC)") $(GO) build -tags cuda -ldflags "$(LDFLAGS)" -o "$(OUT)" ./cmd/eigpu

cuda-env: $(cuda_sdk) ## print the exports with which go build -tags cuda works
	@echo 'export $(cuda_env)'

kernels: ## rebuild kernels/kernels.ptx with clang or nvcc (KERNEL_CC=...)
	bash kernels/build.sh "$(KERNEL_CC)" $(KERNEL_ARCH) "$(PTX)"

check-kernels: $(CUDA_DIR)/bin/ptxas $(CUDA_DIR)/bin/ptxas-new ## fail on stale PTX or register spills, and print each kernel's resources
	$(MAKE) -s kernels PTX="$(CUDA_DIR)/fresh.ptx"
	@cmp -s "$(CUDA_DIR)/fresh.ptx" kernels/kernels.ptx || { echo "kernels/kernels.ptx is stale: run make kernels, with clang++-19" >&2; exit 1; }
	bash kernels/assemble.sh $^ kernels/kernels.ptx docs/gpu.md

emulator: $(emulator)

test-cuda: $(cuda_sdk) $(emulator) ## test the GPU backend and a CUDA binary on the driver emulator
	$(MAKE) -s cuda OUT="$(CUDA_DIR)/bin/eigpu"
	PATH="$(CUDA_DIR)/bin:$$PATH" $(test_on_emulator) $(TESTFLAGS) ./cuda/...

gpu-counts: $(cuda_sdk) $(emulator) ## count the kernels' work on the emulator, and write the table in docs/gpu.md
	$(test_on_emulator) ./cuda -run 'TestCounts$$' -v -write-counts

host-share: $(cuda_sdk) $(emulator) ## time the host's part of ei-ratio on the emulator against the CPU backend (PROFILE=file)
	$(test_on_emulator) ./cuda -run '^$$' -bench HostShare -benchtime 1x $(if $(PROFILE),-host-profile '$(abspath $(PROFILE))')

$(CUDA_DIR)/include/cuda.h:
	@bash cuda/internal/shim/fetch.sh header "$@" >&2

$(CUDA_DIR)/bin/ptxas $(CUDA_DIR)/bin/ptxas-new:
	@bash cuda/internal/shim/fetch.sh $(@F) "$@" >&2

$(zig):
	@bash cuda/internal/shim/fetch.sh zig "$(@D)" >&2

# gorgonia.org/cu insists on -lcuda. An empty archive satisfies it, and cuda/internal/shim supplies the symbols.
$(CUDA_DIR)/lib/libcuda.a:
	@mkdir -p "$(@D)" && printf '!<arch>\n' > "$@"

$(emulator): $(patsubst cuda/internal/emulator/%.cpp,$(CUDA_DIR)/emulator/%.o,$(wildcard cuda/internal/emulator/*.cpp))
	$(EMULATOR_CXX) -shared -Wl,-Bsymbolic -o "$@" $^

$(CUDA_DIR)/emulator/%.o: cuda/internal/emulator/%.cpp $(wildcard cuda/internal/emulator/*.h) $(CUDA_DIR)/include/cuda.h
	@mkdir -p "$(@D)"
	$(EMULATOR_CXX) -std=c++20 -O2 -march=native -ffp-contract=off -fno-strict-aliasing -fno-math-errno -Wall -Werror \
		-fPIC -I"$(CUDA_DIR)/include" -c -o "$@" "$<"
