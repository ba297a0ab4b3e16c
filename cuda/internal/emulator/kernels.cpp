// The kernels of eigpu, compiled for the host.
#include "device.h"
#include "kernels.cu"

// These have one planted bug each, with which the tests prove that the emulator finds such bugs.

struct Planted {
  float *data;
  int index, unused;
};

KERNEL(planted_write, Planted, 64, 1) { task.data[task.index] = 1; }

KERNEL(planted_shared_overrun, Planted, 64, 1) { reinterpret_cast<float *>(dynamicShared)[task.index] = 1; }

KERNEL(planted_divergent_barrier, Planted, 64, 1) {
  if (int(threadIdx.x) < task.index) __syncthreads();
}

KERNEL(planted_missing_barrier, Planted, 64, 1) {
  __shared__ float value;
  if (int(threadIdx.x) == task.index) value = 1;
  task.data[threadIdx.x] = value;
}
