// A libcuda.so.1 for tests, which runs the kernels' source on the host. It reads these variables at each call:
//
//   EIGPU_EMULATOR             must be "for-tests-only", or there is no device
//   EIGPU_EMULATOR_DEVICES     how many there are (1); CUDA_VISIBLE_DEVICES applies
//   EIGPU_EMULATOR_REVERSE     1 runs threads backwards, and moves allocations up to the guard page below them
//   EIGPU_EMULATOR_MEMORY      bytes of each device (4 GiB)
//   EIGPU_EMULATOR_TAKEN       bytes that count as free but cannot be had, as if another program were quicker (0)
//   EIGPU_EMULATOR_CAPABILITY  of device 0 (80)
//   EIGPU_EMULATOR_DRIVER      its CUDA version (12060); before 11000 it knows only PTX 6
//   EIGPU_EMULATOR_FAIL        the launch of a context that fails, counted from 1 (none); on device 0 only
//   EIGPU_EMULATOR_LOG         a file that gets a line for each launch, refused allocation and released context
#include <dlfcn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <string>

#include "grid.h"

namespace {

constexpr size_t page = 4096, guardBytes = 1 << 20, maxShared = 48 * 1024;

long setting(const char *name, long otherwise) {
  const char *text = getenv((std::string("EIGPU_EMULATOR_") + name).c_str());
  return text != nullptr && *text != 0 ? atol(text) : otherwise;
}

void note(const char *format, ...) {
  const char *path = getenv("EIGPU_EMULATOR_LOG");
  if (FILE *file = path != nullptr ? fopen(path, "a") : nullptr) {
    va_list arguments;
    va_start(arguments, format);
    vfprintf(file, format, arguments);
    va_end(arguments);
    fclose(file);
  }
}

// A Buffer lies between guard pages, as near to one of them as its alignment allows. The slack on
// either side holds poison, which spoils what reads it and shows what wrote it.
struct Buffer {
  char *open, *data;
  size_t openBytes, bytes;

  Buffer(size_t bytes, size_t alignment) : openBytes((bytes + page - 1) / page * page), bytes(bytes) {
    open = static_cast<char *>(mmap(nullptr, openBytes + 2 * guardBytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) + guardBytes;
    mprotect(open, openBytes, PROT_READ | PROT_WRITE);
    memset(open, poison, openBytes);
    data = setting("REVERSE", 0) ? open : open + (openBytes - bytes) / alignment * alignment;
  }
  Buffer(const Buffer &) = delete;
  ~Buffer() { munmap(open - guardBytes, openBytes + 2 * guardBytes); }

  bool intact() const {
    auto clean = [](const char *from, const char *to) { return std::count(from, to, char(poison)) == to - from; };
    return clean(open, data) && clean(data + bytes, open + openBytes);
  }
};

struct Function {
  std::string name;
  Kernel kernel;
  unsigned maxThreads;
};

struct Module {
  std::string ptx;
  std::map<std::string, Function> functions;
};

struct Context {
  int users = 0;
  long launches = 0;
  size_t used = 0;
  CUresult failure = CUDA_SUCCESS;  // as on a GPU, it sticks until the context is released
  std::map<CUdeviceptr, Buffer> buffers;

  bool holds(CUdeviceptr p, size_t bytes) const {
    auto after = buffers.upper_bound(p);
    return after != buffers.begin() && p + bytes <= std::prev(after)->first + std::prev(after)->second.bytes;
  }
};

std::mutex driver;  // one call at a time, since the fibers and shared memory are global
Context contexts[16];
thread_local Context *current;

int visibleDevices() {
  const char *consent = getenv("EIGPU_EMULATOR"), *list = getenv("CUDA_VISIBLE_DEVICES");
  if (consent == nullptr || strcmp(consent, "for-tests-only") != 0) return 0;
  int present = std::min<long>(setting("DEVICES", 1), std::size(contexts)), visible = 0, index, length;
  if (list == nullptr) return present;
  for (; sscanf(list, "%d%n", &index, &length) == 1 && index >= 0 && index < present && visible < present; visible++) {
    list += length + (list[length] == ',');
  }
  return visible;
}

size_t totalMemory() { return setting("MEMORY", 4l << 30); }

template <class T, class V> CUresult give(T *to, V value) {
  *to = value;
  return CUDA_SUCCESS;
}

}  // namespace

#define IN_CONTEXT                                                                   \
  std::lock_guard<std::mutex> lock(driver);                                          \
  if (current == nullptr || current->users == 0) return CUDA_ERROR_INVALID_CONTEXT;  \
  if (current->failure != CUDA_SUCCESS) return current->failure

CUresult cuInit(unsigned) { return visibleDevices() > 0 ? CUDA_SUCCESS : CUDA_ERROR_NO_DEVICE; }
CUresult cuDriverGetVersion(int *version) { return give(version, setting("DRIVER", 12060)); }
CUresult cuDeviceGetCount(int *count) { return give(count, visibleDevices()); }
CUresult cuDeviceGet(CUdevice *device, int i) { return i >= 0 && i < visibleDevices() ? give(device, i) : CUDA_ERROR_INVALID_DEVICE; }
CUresult cuDeviceTotalMem(size_t *bytes, CUdevice) { return give(bytes, totalMemory()); }

CUresult cuDeviceGetName(char *name, int length, CUdevice) {
  snprintf(name, length, "test emulator, not a GPU");
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetAttribute(int *value, CUdevice_attribute attribute, CUdevice device) {
  long capability = device == 0 ? setting("CAPABILITY", 80) : 80;
  switch (attribute) {
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR: return give(value, capability / 10);
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR: return give(value, capability % 10);
    case CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT: return give(value, 2);
    default: return CUDA_ERROR_INVALID_VALUE;
  }
}

CUresult cuDevicePrimaryCtxRetain(CUcontext *context, CUdevice device) {
  std::lock_guard<std::mutex> lock(driver);
  contexts[device].users++;
  return give(context, reinterpret_cast<CUcontext>(&contexts[device]));
}

// A driver frees what a context still holds. Here that is an error, unless a failure ruled out freeing it.
CUresult cuDevicePrimaryCtxRelease(CUdevice device) {
  std::lock_guard<std::mutex> lock(driver);
  Context &context = contexts[device];
  if (context.users == 0) return CUDA_ERROR_INVALID_CONTEXT;
  if (--context.users > 0) return CUDA_SUCCESS;
  size_t leaked = context.failure == CUDA_SUCCESS ? context.used : 0;
  note("release device=%d leaked=%zu\n", device, leaked);
  context = Context();
  return leaked == 0 ? CUDA_SUCCESS : CUDA_ERROR_ILLEGAL_STATE;
}

CUresult cuCtxSetCurrent(CUcontext context) { return give(&current, reinterpret_cast<Context *>(context)); }

CUresult cuCtxSynchronize() {
  IN_CONTEXT;
  return CUDA_SUCCESS;
}

CUresult cuMemGetInfo(size_t *free, size_t *total) {
  IN_CONTEXT;
  *total = totalMemory();
  return give(free, *total - std::min(*total, current->used));
}

CUresult cuMemAlloc(CUdeviceptr *p, size_t bytes) {
  IN_CONTEXT;
  if (bytes == 0) return CUDA_ERROR_INVALID_VALUE;
  if (current->used + bytes + setting("TAKEN", 0) > totalMemory()) {
    note("refuse bytes=%zu\n", bytes);
    return CUDA_ERROR_OUT_OF_MEMORY;
  }
  // The key is known only once the buffer exists.
  std::map<CUdeviceptr, Buffer> fresh;
  auto node = fresh.extract(fresh.try_emplace(0, bytes, 256).first);
  *p = node.key() = reinterpret_cast<CUdeviceptr>(node.mapped().data);
  current->buffers.insert(std::move(node));
  current->used += bytes;
  return CUDA_SUCCESS;
}

CUresult cuMemFree(CUdeviceptr p) {
  IN_CONTEXT;
  auto found = current->buffers.find(p);
  if (found == current->buffers.end()) return CUDA_ERROR_INVALID_VALUE;
  current->used -= found->second.bytes;
  current->buffers.erase(found);
  return CUDA_SUCCESS;
}

CUresult cuMemcpyHtoD(CUdeviceptr to, const void *from, size_t bytes) {
  IN_CONTEXT;
  if (!current->holds(to, bytes)) return CUDA_ERROR_INVALID_VALUE;
  memcpy(reinterpret_cast<void *>(to), from, bytes);
  return CUDA_SUCCESS;
}

CUresult cuMemcpyDtoH(void *to, CUdeviceptr from, size_t bytes) {
  IN_CONTEXT;
  if (!current->holds(from, bytes)) return CUDA_ERROR_INVALID_VALUE;
  memcpy(to, reinterpret_cast<void *>(from), bytes);
  return CUDA_SUCCESS;
}

CUresult cuMemsetD32(CUdeviceptr p, unsigned value, size_t words) {
  IN_CONTEXT;
  if (p % 4 != 0 || !current->holds(p, 4 * words)) return CUDA_ERROR_INVALID_VALUE;
  std::fill_n(reinterpret_cast<unsigned *>(p), words, value);
  return CUDA_SUCCESS;
}

CUresult cuModuleLoadData(CUmodule *module, const void *image) {
  IN_CONTEXT;
  const char *ptx = static_cast<const char *>(image), *version = strstr(ptx, ".version ");
  if (version == nullptr) return CUDA_ERROR_INVALID_PTX;
  if (setting("DRIVER", 12060) < 11000 && atoi(version + 9) > 6) return CUDA_ERROR_UNSUPPORTED_PTX_VERSION;
  return give(module, reinterpret_cast<CUmodule>(new Module{ptx, {}}));
}

CUresult cuModuleUnload(CUmodule module) {
  delete reinterpret_cast<Module *>(module);
  return CUDA_SUCCESS;
}

// A kernel must be both in the PTX, which gives its largest block, and compiled into this library.
CUresult cuModuleGetFunction(CUfunction *function, CUmodule handle, const char *name) {
  IN_CONTEXT;
  Module *module = reinterpret_cast<Module *>(handle);
  size_t bound = module->ptx.find(".maxntid ", module->ptx.find(std::string(".entry ") + name + "("));
  void *self = dlopen("libcuda.so.1", RTLD_NOW | RTLD_NOLOAD), *kernel = self != nullptr ? dlsym(self, name) : nullptr;
  if (bound == std::string::npos || kernel == nullptr) return CUDA_ERROR_NOT_FOUND;
  module->functions[name] = {name, reinterpret_cast<Kernel>(kernel), unsigned(atoi(&module->ptx[bound + 9]))};
  return give(function, reinterpret_cast<CUfunction>(&module->functions[name]));
}

// As on a GPU, a kernel's failure is reported by the calls that follow.
CUresult cuLaunchKernel(CUfunction handle, unsigned blocks, unsigned gridY, unsigned gridZ, unsigned threads, unsigned blockY,
                        unsigned blockZ, unsigned sharedBytes, CUstream, void **arguments, void **) {
  IN_CONTEXT;
  const Function &function = *reinterpret_cast<Function *>(handle);
  if (gridY * gridZ * blockY * blockZ != 1 || blocks == 0 || threads == 0 || threads % 32 != 0 ||
      threads > function.maxThreads || sharedBytes > maxShared) {
    return CUDA_ERROR_INVALID_VALUE;
  }
  Buffer shared(sharedBytes, 16);
  Grid grid = {function.kernel, *static_cast<void **>(arguments[0]), *static_cast<int **>(arguments[1]), *static_cast<int *>(arguments[2]),
               blocks, threads, shared.data, sharedBytes, setting("REVERSE", 0) != 0};
  note("launch device=%d kernel=%s tasks=%d blocks=%u\n", int(current - contexts), function.name.c_str(), grid.count, blocks);
  if (++current->launches == setting("FAIL", 0) && current == contexts) return give(&current->failure, CUDA_ERROR_LAUNCH_FAILED);

  const char *why = nullptr;
  current->failure = runGrid(grid, &why);
  bool intact = shared.intact();
  for (const auto &entry : current->buffers) intact = intact && entry.second.intact();
  if (why == nullptr && !intact) why = "a write beside a buffer", current->failure = CUDA_ERROR_ILLEGAL_ADDRESS;
  if (why != nullptr) fprintf(stderr, "emulator: %s: %s\n", function.name.c_str(), why);
  return CUDA_SUCCESS;
}
