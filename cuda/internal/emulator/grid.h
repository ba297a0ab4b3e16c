#pragma once

#include <cuda.h>
#include <stddef.h>

// Every kernel of eigpu has this signature: see kernels/task.cuh.
using Kernel = void (*)(const void *tasks, const int *ends, int count);

struct Grid {
  Kernel kernel;
  const void *tasks;
  const int *ends;
  int count;
  unsigned blocks, threads;
  char *shared;
  size_t sharedBytes;
  bool reverse;  // run blocks, warps and lanes from the last to the first
};

// What fresh memory holds: a NaN as a float, and −1 as an int.
constexpr int poison = 0xff;

// runGrid runs a launch to its end, or sets why and returns the error that a GPU would have.
CUresult runGrid(const Grid &grid, const char **why);
