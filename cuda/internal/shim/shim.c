//go:build cuda && linux

#include <cuda.h>
#include <dlfcn.h>
#include <stddef.h>

#include "functions.h"

#define QUOTE(name) #name
#define NAME(name) QUOTE(name)  // after cuda.h has versioned it
#define HIDDEN __attribute__((visibility("hidden")))

// A trampoline is one jump through a slot, so it serves any signature.
#if defined(__x86_64__)
#define JUMP(slot) "jmp *" slot "(%rip)\n"
#elif defined(__aarch64__)
#define JUMP(slot) "adrp x16, " slot "\nldr x16, [x16, :lo12:" slot "]\nbr x16\n"
#else
#error "the CUDA build needs amd64 or arm64"
#endif

static CUresult absent(void) { return CUDA_ERROR_NOT_SUPPORTED; }

// The symbols are hidden, or the driver's calls to itself could end up here.
#define TRAMPOLINE(name)                                                         \
  HIDDEN void *eigpu_slot_##name = (void *)absent;                               \
  __asm__(".pushsection .text\n.balign 4\n.globl " NAME(name) "\n.hidden " NAME(name) \
          "\n" NAME(name) ":\n" JUMP("eigpu_slot_" #name) ".popsection\n");
DRIVER_FUNCTIONS(TRAMPOLINE)

// cu calls this as the program starts, and exits if it fails. The driver starts later, in eigpu_init.
__asm__(".hidden cuInit");
CUresult cuInit(unsigned flags) { return CUDA_SUCCESS; }

static CUresult (*init)(unsigned);

// eigpu_load points the trampolines at the driver. It returns NULL, or why it could not.
const char *eigpu_load(void) {
  void *driver = dlopen("libcuda.so.1", RTLD_NOW | RTLD_LOCAL), *found;
  if (driver == NULL || (init = dlsym(driver, "cuInit")) == NULL) return dlerror();
#define BIND(name) if ((found = dlsym(driver, NAME(name))) != NULL) eigpu_slot_##name = found;
  DRIVER_FUNCTIONS(BIND)
  return NULL;
}

int eigpu_init(void) { return init(0); }
