// One launch serves many tasks, which may come from different points of a sweep. Each task is a struct of
// arguments, and owns the blocks from ends[i − 1] up to ends[i]. A block is as large as the most demanding
// task needs, so no result may depend on blockDim.
#pragma once
#include "prelude.cuh"

// taskOfBlock returns the index of the task that owns this block.
DEVICE int taskOfBlock(const int *ends, int count) {
  int low = 0, high = count - 1;
  while (low < high) {
    int middle = (low + high) / 2;
    if (ends[middle] > int(blockIdx.x)) high = middle; else low = middle + 1;
  }
  return low;
}

DEVICE void copyWords(void *to, const void *from, unsigned words) {
  for (unsigned i = threadIdx.x; i < words; i += blockDim.x) static_cast<unsigned *>(to)[i] = static_cast<const unsigned *>(from)[i];
}

// KERNEL defines a kernel whose body sees its `task`, and `block`, counted from the task's first. It runs with
// up to `threads` threads, and gets few enough registers for `blocks` such blocks to share a multiprocessor.
// The task is copied to shared memory, from where the body can read it again instead of holding registers.
#define KERNEL(name, Task, threads, blocks)                                             \
  DEVICE void name##_body(const Task &task, int block);                                 \
  extern "C" __global__ void __launch_bounds__(threads, blocks)                         \
      name(const Task *tasks, const int *ends, int count) {                             \
    __shared__ Task task;                                                               \
    int i = taskOfBlock(ends, count);                                                   \
    copyWords(&task, tasks + i, sizeof(Task) / 4);                                      \
    __syncthreads();                                                                    \
    name##_body(task, blockIdx.x - (i > 0 ? ends[i - 1] : 0));                          \
  }                                                                                     \
  DEVICE void name##_body(const Task &task, int block)
