// What the threads of a block do together. All sums have a fixed order: there are no atomics.
#pragma once
#include "prelude.cuh"

constexpr unsigned wholeWarp = 0xffffffffu;

DEVICE float infinity() { return __uint_as_float(0x7f800000); }

// A Quad is four neighbouring floats, which move in one 16-byte access.
struct __align__(16) Quad {
  float at[4];
};

// constant reads, through the read-only cache, what no thread of the launch writes.
DEVICE Quad constant(const Quad *p) {
  float4 v = __ldg(reinterpret_cast<const float4 *>(p));
  return {{v.x, v.y, v.z, v.w}};
}

// reduceBlock combines the values of all threads, and gives each the result.
template <class Combine>
DEVICE float reduceBlock(float value, Combine combine) {
  __shared__ float ofWarp[32];
  UNROLL for (int lanes = 16; lanes > 0; lanes /= 2) value = combine(value, __shfl_xor_sync(wholeWarp, value, lanes));
  if (threadIdx.x % 32 == 0) ofWarp[threadIdx.x / 32] = value;
  __syncthreads();
  value = ofWarp[0];
  for (unsigned warp = 1; warp < blockDim.x / 32; warp++) value = combine(value, ofWarp[warp]);
  __syncthreads();
  return value;
}

DEVICE float sumBlock(float value) { return reduceBlock(value, [](float a, float b) { return a + b; }); }
DEVICE float maxBlock(float value) { return reduceBlock(value, [](float a, float b) { return fmaxf(a, b); }); }

// A thread owns quads of cells. In a Wide network it has several, whose state stays in global memory;
// otherwise it has at most one, in registers. eachQuad calls visit(q) for each. All threads make the
// same number of calls, so that visit may hold a barrier, and q can therefore be past the end.
template <bool Wide, class Visit>
DEVICE void eachQuad(int quads, Visit visit) {
  if constexpr (Wide) {
    for (int first = 0; first < quads; first += blockDim.x) visit(first + int(threadIdx.x));
  } else {
    visit(int(threadIdx.x));
  }
}

// A State is one T for each quad, which lives in `home` between launches.
template <bool Wide, class T>
struct State {
  T *home;
  int quads;
  T held;

  DEVICE State(T *home, int quads) : home(home), quads(quads), held() {
    if (!Wide && int(threadIdx.x) < quads) held = home[threadIdx.x];
  }
  DEVICE T get(int q) const { return Wide ? home[q] : held; }
  DEVICE void set(int q, const T &value) {
    if (Wide) home[q] = value; else held = value;
  }
  DEVICE void save() const {
    if (!Wide && int(threadIdx.x) < quads) home[threadIdx.x] = held;
  }
};

// compact appends the marked cells of all threads to a list, in index order, and returns its new length.
// Bit i of marks stands for cell i of the thread's quad, and put(i, at) must store that cell's entry.
// No thread writes before all have entered, or returns before all have written.
template <class Put>
DEVICE int compact(unsigned marks, int length, Put put) {
  __shared__ int ofWarp[32];
  unsigned own = __popc(marks), warp = threadIdx.x / 32, lower = (1u << threadIdx.x % 32) - 1;
  int at = length, inWarp = 0;
  UNROLL for (int bit = 0; bit < 3; bit++) {  // a prefix sum of counts up to 4, one binary digit at a time
    unsigned lanes = __ballot_sync(wholeWarp, own >> bit & 1);
    at += __popc(lanes & lower) << bit;
    inWarp += __popc(lanes) << bit;
  }
  if (lower == 0) ofWarp[warp] = inWarp;
  __syncthreads();
  for (unsigned other = 0; other < blockDim.x / 32; other++) {
    at += other < warp ? ofWarp[other] : 0;
    length += ofWarp[other];
  }
  UNROLL for (int i = 0; i < 4; i++) {
    if (marks >> i & 1) put(i, at++);
  }
  __syncthreads();
  return length;
}
