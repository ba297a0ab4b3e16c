// The memory of the emulated devices, and the detection of races in it.
#pragma once

#include <cuda.h>
#include <stdint.h>

#include <string>

#include "program.h"

// A Fault ends a launch, with the error that a GPU would have or the nearest to it.
struct Fault {
  CUresult result;
  std::string why;
};

// A Stamp says who accessed a word, and when. Warps run one after another, each up to the next barrier of the
// block, so stamps only grow. A warp takes 64 new ones each time that it starts or passes a barrier of its
// own: one for each lane, and severalLanes.
using Stamp = uint32_t;
constexpr Stamp severalLanes = warpSize;

// A Clock holds the first stamp of each period that is under way.
struct Clock {
  Stamp launch, block, blockBarrier, warp, warpBarrier;

  Stamp tick() { return warpBarrier += 2 * warpSize; }

  // races marks each of some earlier accesses that nothing orders before one with the stamp `now`.
  template <class Stamps>
  auto races(Stamps earlier, Stamp now) const {
    const Stamp own = now == warpBarrier + severalLanes ? 0 : now;
    const auto byOtherBlock = earlier - launch < block - launch;
    const auto byOtherWarp = earlier - blockBarrier < warp - blockBarrier;
    const auto byOtherLane = (earlier >= warpBarrier) & (earlier != own);
    return byOtherBlock | byOtherWarp | byOtherLane;
  }
};

// A Buffer is one allocation or variable. Each has an address range of its own, with wide gaps between
// them, so that every access past its ends is found.
class Buffer {
 public:
  // A buffer that is not used gets an address range, but its memory is never touched.
  Buffer(size_t bytes, Space space, int device, bool isUsed = true);
  Buffer(const Buffer &) = delete;
  ~Buffer();

  // containing returns the buffer that holds a range of addresses, or null.
  static Buffer *containing(uint64_t address, size_t bytes) {
    Buffer *buffer = address >> numberShift < maxBuffers ? all[address >> numberShift] : nullptr;
    const bool holds = buffer != nullptr && address >= buffer->address && address + bytes <= buffer->address + buffer->bytes;
    return holds ? buffer : nullptr;
  }

  // forgetAccesses clears the stamps of all buffers, so that the clock can start again.
  static void forgetAccesses();

  // poison fills the buffer with what is NaN as a float and −1 as an int.
  void poison();

  uint64_t address;
  const size_t bytes;
  const Space space;
  const int device;
  char *data;
  Stamp *writers, *readers;  // of each word
  Stamp lastWrite = 0;

 private:
  static constexpr int numberShift = 40;
  static constexpr size_t maxBuffers = 1 << 16;
  static Buffer *all[maxBuffers];
};
