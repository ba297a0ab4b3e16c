// Runs the threads of a block as fibers. A warp runs as far ahead of the others as the barriers allow,
// so that a missing barrier gives a wrong result in one of the two orders.
#include "grid.h"

#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>

#include "device.h"

#ifndef __x86_64__
#error "the emulator's context switch is written for x86-64"
#endif

Index threadIdx, blockIdx, blockDim;
char *dynamicShared;
extern "C" char __start_block_shared[], __stop_block_shared[];

// swapcontext is a hundred times slower than this, as it asks the kernel for the signal mask.
extern "C" HIDDEN void switchStack(void **save, void *next);
asm(".pushsection .text\n.globl switchStack\nswitchStack:\n"
    "push %rbp\npush %rbx\npush %r12\npush %r13\npush %r14\npush %r15\n"
    "mov %rsp, (%rdi)\nmov %rsi, %rsp\n"
    "pop %r15\npop %r14\npop %r13\npop %r12\npop %rbx\npop %rbp\nret\n.popsection");

namespace {

constexpr unsigned maxThreads = 1024;
constexpr size_t stackBytes = 32 * 1024 + 320;  // the odd part spreads the stacks over the cache
constexpr int atExit = 0;                       // the line of a thread that has returned

Grid grid;
char *stacks;
void *fibers[maxThreads], *host;
unsigned turn;  // the running thread's place in the order
int warpPlace, blockPlace;
uint32_t blockValue, blockResult, vote, voteResult, lanes[2][32], phase;

sigjmp_buf escape;
const char *failure;
__attribute__((tls_model("initial-exec"))) thread_local bool inKernel;

[[noreturn]] void fail(CUresult result, const char *why) {
  failure = why;
  siglongjmp(escape, result);
}

inline void resume(void **save, unsigned next) {
  turn = next;
  threadIdx.x = grid.reverse ? grid.threads - 1 - next : next;
  switchStack(save, fibers[next]);
}

inline void agreeInWarp(int place) {
  if (turn % 32 == 0) warpPlace = place;
  if (warpPlace != place) fail(CUDA_ERROR_LAUNCH_FAILED, "the lanes of a warp wait at different places");
}

inline void passInWarp() { resume(&fibers[turn], turn % 32 == 31 ? turn - 31 : turn + 1); }

void thread() {
  grid.kernel(grid.tasks, grid.ends, grid.count);
  meetBlock(0, atExit);
}

void runBlock() {
  memset(__start_block_shared, poison, __stop_block_shared - __start_block_shared);
  memset(grid.shared, poison, grid.sharedBytes);
  for (unsigned i = 0; i < grid.threads; i++) {
    void **top = reinterpret_cast<void **>(stacks + (i + 1) * stackBytes);
    top[-2] = reinterpret_cast<void *>(thread);  // where switchStack returns to, after six registers
    fibers[i] = top - 8;
  }
  blockValue = vote = 0;
  resume(&host, 0);
}

const int traps[] = {SIGSEGV, SIGBUS, SIGILL, SIGTRAP};
struct sigaction previous[NSIG];

void trapped(int signal, siginfo_t *info, void *context) {
  if (!inKernel) return previous[signal].sa_sigaction(signal, info, context);  // Go's
  fail(CUDA_ERROR_ILLEGAL_ADDRESS, "an access out of bounds or out of alignment");
}

void prepare() {
  stacks = static_cast<char *>(mmap(nullptr, maxThreads * stackBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  struct sigaction action = {};
  action.sa_sigaction = trapped;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  sigfillset(&action.sa_mask);
  for (int signal : traps) sigaction(signal, &action, &previous[signal]);
}

}  // namespace

uint32_t meetBlock(uint32_t value, int line) {
  agreeInWarp(-line);
  if (turn == 0) blockPlace = line;
  if (blockPlace != line) fail(CUDA_ERROR_LAUNCH_FAILED, "the warps of a block wait at different barriers");
  blockValue |= value;
  if (turn + 1 < grid.threads) {
    resume(&fibers[turn], turn + 1);
  } else if (line == atExit) {
    switchStack(&fibers[turn], host);
  } else {
    blockResult = blockValue, blockValue = 0;
    resume(&fibers[turn], 0);
  }
  return blockResult;
}

uint32_t voteWarp(bool value, int line) {
  agreeInWarp(line);
  vote |= uint32_t(value) << threadIdx.x % 32;
  if (turn % 32 == 31) voteResult = vote, vote = 0;
  passInWarp();
  return voteResult;
}

const uint32_t *meetWarp(uint32_t value, int line) {
  agreeInWarp(line);
  uint32_t *values = lanes[phase];  // two sets, as the first lane may meet again before the last has read
  values[threadIdx.x % 32] = value;
  if (turn % 32 == 31) phase ^= 1;
  passInWarp();
  return values;
}

CUresult runGrid(const Grid &launch, const char **why) {
  if (stacks == nullptr) prepare();
  grid = launch;
  blockDim.x = grid.threads;
  dynamicShared = grid.shared;
  if (int result = sigsetjmp(escape, 1)) {
    inKernel = false;
    *why = failure;
    return CUresult(result);
  }
  inKernel = true;
  for (unsigned i = 0; i < grid.blocks; i++) {
    blockIdx.x = grid.reverse ? grid.blocks - 1 - i : i;
    runBlock();
  }
  inKernel = false;
  return CUDA_SUCCESS;
}
