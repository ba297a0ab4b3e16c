// A libcuda.so.1 for tests, which executes PTX on the host. It reads these variables at each call, all but the
// first with the prefix EIGPU_EMULATOR_. A list has a number for each device, and its last one serves the rest.
//
//   EIGPU_EMULATOR   must be "for-tests-only", or there is no device
//   DEVICES          how many there are (1); CUDA_VISIBLE_DEVICES applies
//   MEMORY           a list: the bytes of each (4 GiB)
//   USED             a list: the bytes that other programs hold (0)
//   TAKEN            bytes that count as free but cannot be had, as if another program were quicker (0)
//   CAPABILITY       a list (80)
//   MULTIPROCESSORS  a list (2)
//   CLOCK            in kHz (1410000); eigpu gives a slower card shorter launches
//   DRIVER           its CUDA version (12060); before 11000 it knows only PTX 6
//   INIT_ERROR       what cuInit returns (0)
//   CONTEXT_ERROR    a list: what taking the context returns (0), such as 46 for a busy card
//   LOAD_ERROR       what loading a module returns (0)
//   FAIL             the launch of device 0 that fails, counted from 1 (none); −1 for the next
//   FAIL_WITH        its error (719). As cuda.h says, one from 700 to 719 ends CUDA for the whole process.
//   PROCESS          a new number stands for a new process, and clears such an error
//   REVERSE          1 runs blocks and warps backwards
//   SKIP             1 skips what a card does by itself, kernels and copies, to time the host. Reads give zeros, and trials never end.
//   LOG              a file that gets a line for each context, launch, fault, copy, wait and refused allocation
//
// What a stream is given runs only once the host waits for it, so that a missing wait gives wrong results.
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include <functional>
#include <list>
#include <mutex>
#include <stdexcept>
#include <string_view>

#include "grid.h"

struct CUevent_st {
  bool blocking;              // whether a thread that waits for it sleeps
  CUstream stream = nullptr;  // where it was last recorded
};

struct CUstream_st {
  std::list<std::function<void()>> pending;
};

struct CUctx_st {
  int users = 0;
  long launches = 0;
  size_t used = 0;
  CUresult failure = CUDA_SUCCESS;  // it stays until the context is released
  std::map<CUdeviceptr, Buffer *> buffers;
  std::map<const char *, size_t> pinned;
  std::list<CUstream_st> streams;
};

namespace {

constexpr size_t maxShared = 48 * 1024;

std::mutex driver;  // one call at a time
CUctx_st contexts[16];
thread_local CUcontext current;
CUresult processFailure = CUDA_SUCCESS;
long failedProcess;

long setting(const char *name, long otherwise, int device = 0) {
  char variable[64] = "EIGPU_EMULATOR_";
  const char *text = getenv(strcat(variable, name));
  if (text == nullptr || *text == 0) return otherwise;
  for (; device > 0 && strchr(text, ',') != nullptr; device--) text = strchr(text, ',') + 1;
  return atol(text);
}

void note(const char *format, ...) {
  const char *path = getenv("EIGPU_EMULATOR_LOG");
  FILE *file = path != nullptr ? fopen(path, "a") : nullptr;
  if (file == nullptr) return;
  va_list arguments;
  va_start(arguments, format);
  vfprintf(file, format, arguments);
  va_end(arguments);
  fclose(file);
}

int visibleDevices() {
  const char *consent = getenv("EIGPU_EMULATOR"), *list = getenv("CUDA_VISIBLE_DEVICES");
  if (consent == nullptr || strcmp(consent, "for-tests-only") != 0) return 0;
  const int present = std::min<long>(setting("DEVICES", 1), std::size(contexts));
  if (list == nullptr) return present;
  int visible = 0, index, length;
  for (; sscanf(list, "%d%n", &index, &length) == 1 && index >= 0 && index < present && visible < present; visible++) {
    list += length + (list[length] == ',');
  }
  return visible;
}

int currentDevice() { return current - contexts; }
size_t totalMemory(int device) { return setting("MEMORY", 4l << 30, device); }
size_t usedMemory() { return current->used + setting("USED", 0, currentDevice()); }

// failureOf returns the error that has ended a context, or the whole process.
CUresult failureOf(CUcontext context) {
  if (failedProcess != setting("PROCESS", 0)) processFailure = CUDA_SUCCESS;
  return processFailure != CUDA_SUCCESS ? processFailure : context->failure;
}

void fail(CUresult result) {
  current->failure = result;
  if (result < CUDA_ERROR_ILLEGAL_ADDRESS || result > CUDA_ERROR_LAUNCH_FAILED) return;
  processFailure = result;
  failedProcess = setting("PROCESS", 0);
}

CUresult finish(CUstream stream) {
  for (; !stream->pending.empty(); stream->pending.pop_front()) {
    if (failureOf(current) == CUDA_SUCCESS) stream->pending.front()();
  }
  return failureOf(current);
}

// locate returns the host's view of a range on the current device, or null.
char *locate(CUdeviceptr address, size_t bytes) {
  Buffer *buffer = Buffer::containing(address, bytes);
  return buffer != nullptr && buffer->device == currentDevice() ? buffer->data + (address - buffer->address) : nullptr;
}

// A real driver also takes pageable memory, but then the copy overlaps with nothing.
bool isPinned(const void *host, size_t bytes) {
  const char *first = static_cast<const char *>(host);
  auto after = current->pinned.upper_bound(first);
  return after != current->pinned.begin() && first + bytes <= std::prev(after)->first + std::prev(after)->second;
}

CUresult copy(void *to, const void *from, size_t bytes, CUstream stream, const char *direction) {
  if (to == nullptr || from == nullptr) return CUDA_ERROR_INVALID_VALUE;
  note("copy device=%d direction=%s bytes=%zu\n", currentDevice(), direction, bytes);
  if (!setting("SKIP", 0)) {
    stream->pending.push_back([=] { memcpy(to, from, bytes); });
  } else if (isPinned(to, bytes)) {
    stream->pending.push_back([=] { memset(to, 0, bytes); });
  }
  return CUDA_SUCCESS;
}

void execute(const Grid &grid) {
  Counts counts;
  try {
    current->launches++;
    const long failing = setting("FAIL", 0);
    if (grid.device == 0 && (failing == current->launches || failing == -1)) fail(CUresult(setting("FAIL_WITH", CUDA_ERROR_LAUNCH_FAILED)));
    if (current->failure == CUDA_SUCCESS) counts = runGrid(grid);
  } catch (const Fault &fault) {
    fprintf(stderr, "emulator: %s: %s\n", grid.kernel->name.c_str(), fault.why.c_str());
    note("fault\n");
    fail(fault.result);
  }
  note("launch device=%d kernel=%s blocks=%u instructions=%lu sectors=%lu\n", grid.device, grid.kernel->name.c_str(), grid.blocks,
       counts.instructions, counts.sectors);
}

// fits reports whether a launch keeps to the limits of its kernel, and passes an argument of the right size.
bool fits(const Grid &grid) {
  size_t shared = grid.sharedBytes, argument = 0;
  for (const Variable &variable : grid.kernel->variables) (variable.space == Space::Shared ? shared : argument) += variable.bytes;
  return grid.blocks > 0 && grid.threads > 0 && grid.threads % warpSize == 0 && grid.threads <= grid.kernel->maxThreads &&
         shared <= maxShared && argument == grid.argument.size();
}

// withoutInstructions leaves of each kernel what a launch is checked against, which spares most of the parsing.
std::string withoutInstructions(const char *ptx) {
  std::string kept;
  for (const char *line = ptx, *end; *line != 0; line = end + (*end != 0)) {
    end = strchrnul(line, '\n');
    const std::string_view text(line, end);
    const bool isBody = text.starts_with('\t') || text.starts_with('$');
    if (!isBody || text.starts_with("\t.param") || text.starts_with("\t.shared") || text == "\tret;") kept.append(text) += '\n';
  }
  return kept;
}

template <class T, class V>
CUresult give(T *to, V value) {
  *to = value;
  return CUDA_SUCCESS;
}

}  // namespace

#define IN_CONTEXT                                                                  \
  std::lock_guard<std::mutex> lock(driver);                                         \
  if (current == nullptr || current->users == 0) return CUDA_ERROR_INVALID_CONTEXT; \
  if (failureOf(current) != CUDA_SUCCESS) return failureOf(current)

CUresult cuInit(unsigned) { return visibleDevices() > 0 ? CUresult(setting("INIT_ERROR", 0)) : CUDA_ERROR_NO_DEVICE; }
CUresult cuDriverGetVersion(int *version) { return give(version, setting("DRIVER", 12060)); }
CUresult cuDeviceGetCount(int *count) { return give(count, visibleDevices()); }
CUresult cuDeviceGet(CUdevice *device, int i) { return i >= 0 && i < visibleDevices() ? give(device, i) : CUDA_ERROR_INVALID_DEVICE; }
CUresult cuDeviceTotalMem(size_t *bytes, CUdevice device) { return give(bytes, totalMemory(device)); }
CUresult cuGetErrorString(CUresult, const char **text) { return give(text, "the driver's own words"); }

CUresult cuDeviceGetName(char *name, int length, CUdevice) {
  snprintf(name, length, "test emulator, not a GPU");
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetAttribute(int *value, CUdevice_attribute attribute, CUdevice device) {
  switch (attribute) {
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR: return give(value, setting("CAPABILITY", 80, device) / 10);
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR: return give(value, setting("CAPABILITY", 80, device) % 10);
    case CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT: return give(value, setting("MULTIPROCESSORS", 2, device));
    case CU_DEVICE_ATTRIBUTE_CLOCK_RATE: return give(value, setting("CLOCK", 1410000));
    default: return CUDA_ERROR_INVALID_VALUE;
  }
}

CUresult cuDevicePrimaryCtxSetFlags(CUdevice device, unsigned flags) {
  note("flags device=%d spins=%d\n", device, (flags & CU_CTX_SCHED_MASK) != CU_CTX_SCHED_BLOCKING_SYNC);
  return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRetain(CUcontext *context, CUdevice device) {
  std::lock_guard<std::mutex> lock(driver);
  if (failureOf(&contexts[device]) != CUDA_SUCCESS) return failureOf(&contexts[device]);
  if (long error = setting("CONTEXT_ERROR", 0, device)) return CUresult(error);
  note("retain device=%d\n", device);
  contexts[device].users++;
  return give(context, &contexts[device]);
}

// A driver frees what a context still holds. Here that is an error, unless a failure ruled out freeing it.
CUresult cuDevicePrimaryCtxRelease(CUdevice device) {
  std::lock_guard<std::mutex> lock(driver);
  CUctx_st &context = contexts[device];
  if (context.users == 0) return CUDA_ERROR_INVALID_CONTEXT;
  context.users--;
  if (context.users > 0) return CUDA_SUCCESS;
  const size_t leaked = failureOf(&context) == CUDA_SUCCESS ? context.buffers.size() + context.pinned.size() + context.streams.size() : 0;
  note("release device=%d leaked=%zu\n", device, leaked);
  for (const auto &[address, buffer] : context.buffers) delete buffer;
  for (const auto &[host, bytes] : context.pinned) delete[] host;
  context = CUctx_st();
  return leaked == 0 ? CUDA_SUCCESS : CUDA_ERROR_ILLEGAL_STATE;
}

CUresult cuCtxSetCurrent(CUcontext context) { return give(&current, context); }

CUresult cuMemGetInfo(size_t *free, size_t *total) {
  IN_CONTEXT;
  *total = totalMemory(currentDevice());
  return give(free, *total - std::min(*total, usedMemory()));
}

CUresult cuMemAlloc(CUdeviceptr *address, size_t bytes) {
  IN_CONTEXT;
  if (bytes == 0) return CUDA_ERROR_INVALID_VALUE;
  if (usedMemory() + bytes + setting("TAKEN", 0) > totalMemory(currentDevice())) {
    note("refuse bytes=%zu\n", bytes);
    return CUDA_ERROR_OUT_OF_MEMORY;
  }
  Buffer *buffer = new Buffer(bytes, Space::Global, currentDevice(), !setting("SKIP", 0));
  if (!setting("SKIP", 0)) buffer->poison();
  current->buffers[buffer->address] = buffer;
  current->used += bytes;
  return give(address, buffer->address);
}

CUresult cuMemFree(CUdeviceptr address) {
  IN_CONTEXT;
  auto found = current->buffers.find(address);
  if (found == current->buffers.end()) return CUDA_ERROR_INVALID_VALUE;
  for (CUstream_st &stream : current->streams) finish(&stream);  // as a real one waits for the whole device
  current->used -= found->second->bytes;
  delete found->second;
  current->buffers.erase(found);
  return CUDA_SUCCESS;
}

CUresult cuMemHostAlloc(void **host, size_t bytes, unsigned) {
  IN_CONTEXT;
  char *memory = new char[bytes];
  current->pinned[memory] = bytes;
  return give(host, memory);
}

CUresult cuMemFreeHost(void *host) {
  IN_CONTEXT;
  if (current->pinned.erase(static_cast<char *>(host)) == 0) return CUDA_ERROR_INVALID_VALUE;
  delete[] static_cast<char *>(host);
  return CUDA_SUCCESS;
}

CUresult cuMemcpyHtoDAsync(CUdeviceptr to, const void *from, size_t bytes, CUstream stream) {
  IN_CONTEXT;
  return copy(locate(to, bytes), isPinned(from, bytes) ? from : nullptr, bytes, stream, "up");
}

CUresult cuMemcpyDtoHAsync(void *to, CUdeviceptr from, size_t bytes, CUstream stream) {
  IN_CONTEXT;
  return copy(isPinned(to, bytes) ? to : nullptr, locate(from, bytes), bytes, stream, "down");
}

CUresult cuMemsetD32Async(CUdeviceptr address, unsigned value, size_t words, CUstream stream) {
  IN_CONTEXT;
  unsigned *to = reinterpret_cast<unsigned *>(locate(address, 4 * words));
  if (to == nullptr || address % 4 != 0) return CUDA_ERROR_INVALID_VALUE;
  if (!setting("SKIP", 0)) stream->pending.push_back([=] { std::fill_n(to, words, value); });
  return CUDA_SUCCESS;
}

CUresult cuStreamCreate(CUstream *stream, unsigned) {
  IN_CONTEXT;
  return give(stream, &current->streams.emplace_back());
}

CUresult cuStreamDestroy(CUstream stream) {
  IN_CONTEXT;
  finish(stream);
  current->streams.remove_if([&](const CUstream_st &other) { return &other == stream; });
  return CUDA_SUCCESS;
}

CUresult cuEventCreate(CUevent *event, unsigned flags) {
  IN_CONTEXT;
  return give(event, new CUevent_st{(flags & CU_EVENT_BLOCKING_SYNC) != 0});
}

CUresult cuEventDestroy(CUevent event) {
  delete event;
  return CUDA_SUCCESS;
}

CUresult cuEventRecord(CUevent event, CUstream stream) {
  IN_CONTEXT;
  event->stream = stream;
  return CUDA_SUCCESS;
}

CUresult cuEventSynchronize(CUevent event) {
  IN_CONTEXT;
  note("wait device=%d spins=%d\n", currentDevice(), !event->blocking);
  return event->stream != nullptr ? finish(event->stream) : CUDA_SUCCESS;
}

// The options must be a buffer for the compiler's errors, and its size. A text is parsed once in a process.
CUresult cuModuleLoadDataEx(CUmodule *module, const void *image, unsigned count, CUjit_option *options, void **values) {
  IN_CONTEXT;
  static std::map<std::string, Module> modules;
  const char *ptx = static_cast<const char *>(image), *version = strstr(ptx, ".version ");
  if (count != 2 || options[0] != CU_JIT_ERROR_LOG_BUFFER || options[1] != CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES) return CUDA_ERROR_INVALID_VALUE;
  auto refuse = [&](long error, const char *log) {
    snprintf(static_cast<char *>(values[0]), uintptr_t(values[1]), "%s", log);
    return CUresult(error);
  };
  if (long error = setting("LOAD_ERROR", 0)) return refuse(error, "ptxas fatal: a planted failure");
  if (version != nullptr && setting("DRIVER", 12060) < 11000 && atoi(version + 9) > 6) {
    return refuse(CUDA_ERROR_INVALID_PTX, "ptxas fatal: Unsupported .version");  // such drivers predate error 222
  }
  try {
    if (!modules.contains(ptx)) modules[ptx] = parse(setting("SKIP", 0) ? withoutInstructions(ptx) : ptx);
  } catch (const std::runtime_error &error) {
    return refuse(CUDA_ERROR_INVALID_PTX, error.what());
  }
  return give(module, reinterpret_cast<CUmodule>(&modules[ptx]));
}

CUresult cuModuleUnload(CUmodule) { return CUDA_SUCCESS; }

CUresult cuModuleGetFunction(CUfunction *function, CUmodule handle, const char *name) {
  IN_CONTEXT;
  Module &module = *reinterpret_cast<Module *>(handle);
  return module.contains(name) ? give(function, reinterpret_cast<CUfunction>(&module[name])) : CUDA_ERROR_NOT_FOUND;
}

// As on a GPU, a kernel's failure is reported by the calls that follow.
CUresult cuLaunchKernel(CUfunction function, unsigned blocks, unsigned gridY, unsigned gridZ, unsigned threads, unsigned blockY,
                        unsigned blockZ, unsigned sharedBytes, CUstream stream, void **, void **extra) {
  IN_CONTEXT;
  if (extra == nullptr || extra[0] != CU_LAUNCH_PARAM_BUFFER_POINTER || extra[2] != CU_LAUNCH_PARAM_BUFFER_SIZE) return CUDA_ERROR_INVALID_VALUE;
  const std::string argument(static_cast<char *>(extra[1]), *static_cast<size_t *>(extra[3]));
  const Grid grid = {reinterpret_cast<Kernel *>(function), currentDevice(), blocks, threads, sharedBytes, argument, setting("REVERSE", 0) != 0};
  if (gridY * gridZ * blockY * blockZ != 1 || !fits(grid)) return CUDA_ERROR_INVALID_VALUE;
  if (!setting("SKIP", 0)) stream->pending.push_back([=] { execute(grid); });
  return CUDA_SUCCESS;
}
